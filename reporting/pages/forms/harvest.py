"""Adding a service to import from."""

from django import forms

from reporting.harvest.models import HarvestSource


class HarvestSourceForm(forms.Form):
    service_url = forms.CharField(
        label="Address of the file",
        max_length=10_000,
        widget=forms.URLInput,
        help_text="A direct link to any file that you could upload. Not an Atom feed or a WFS.",
    )
    operation = forms.ChoiceField(choices=HarvestSource.Operation)
