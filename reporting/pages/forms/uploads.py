"""What the upload script says of a file before it sends the first part."""

from django import forms


class AnnouncementForm(forms.Form):
    name = forms.CharField()
    size = forms.IntegerField(min_value=0)
    stamp = forms.CharField(max_length=200)
