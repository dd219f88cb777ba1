"""Writing in an envelope's thread."""

from django import forms


class MessageForm(forms.Form):
    text = forms.CharField(label="Your message", required=False, widget=forms.Textarea(attrs={"rows": 5}))
