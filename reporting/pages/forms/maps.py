"""What a map's script asks about a point."""

from django import forms


class PointForm(forms.Form):
    x = forms.FloatField(min_value=-1e8, max_value=1e8)
    y = forms.FloatField(min_value=-1e8, max_value=1e8)
    reach = forms.FloatField(min_value=0, max_value=1e6, required=False)
    theme = forms.CharField(required=False)
