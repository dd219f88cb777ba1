"""What a map's script asks about a point or a view."""

from django import forms
from django.contrib.postgres.forms import SimpleArrayField


class PointForm(forms.Form):
    x = forms.FloatField(min_value=-1e8, max_value=1e8)
    y = forms.FloatField(min_value=-1e8, max_value=1e8)
    reach = forms.FloatField(min_value=0, max_value=1e6, required=False)
    theme = forms.CharField(required=False)


class MapViewForm(forms.Form):
    """A box in EPSG:3035, the metres to a pixel, and the groups of findings to draw, by default all."""

    west = forms.FloatField(min_value=-1e9, max_value=1e9)
    south = forms.FloatField(min_value=-1e9, max_value=1e9)
    east = forms.FloatField(min_value=-1e9, max_value=1e9)
    north = forms.FloatField(min_value=-1e9, max_value=1e9)
    resolution = forms.FloatField(min_value=0.001, max_value=1e6)
    groups = SimpleArrayField(forms.IntegerField(min_value=0, max_value=2**63 - 1), required=False)
