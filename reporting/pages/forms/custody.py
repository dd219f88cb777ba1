"""The custodian's forms: cycles, deadlines, nominations and reference data."""

from typing import Any

from django import forms

from reporting.accounts.models import Role
from reporting.envelopes.models import Cycle, Obligation
from reporting.filters import COUNTRY_CHOICES, DATAFLOW_CHOICES
from reporting.pages.forms.accounts import InviteForm
from reporting.workflow.cycles import CYCLE_SETTINGS


def _date_input() -> forms.DateInput:
    return forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")


class CycleForm(forms.ModelForm[Cycle]):
    class Meta:
        model = Cycle
        fields = CYCLE_SETTINGS
        labels = {"measured_from": "Maps describe the time from", "measured_to": "Maps describe the time to"}
        widgets = {"measured_from": _date_input(), "measured_to": _date_input()}
        help_texts = {
            "nuts_version": "The edition in force in the mapped year. Codes of another get a warning.",
            "lau_version": "The newest edition published by the mapped year. Load its list as well.",
        }


class DeadlineForm(forms.ModelForm[Obligation]):
    class Meta:
        model = Obligation
        fields = ["deadline", "is_open"]
        widgets = {"deadline": _date_input()}


class NominationForm(InviteForm):
    kind = forms.ChoiceField(label="Role", choices=Role.Kind.choices)
    country = forms.ChoiceField(
        choices=[("", "Choose"), *COUNTRY_CHOICES], required=False, help_text="For reporters."
    )
    dataflows = forms.MultipleChoiceField(
        choices=DATAFLOW_CHOICES,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="For reporters.",
    )

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        if chosen.get("kind") in Role.REPORTERS and not (chosen.get("country") and chosen.get("dataflows")):
            raise forms.ValidationError("A reporter needs a country and at least one dataflow.")
        return chosen


class ReferenceForm(forms.Form):
    file = forms.FileField(
        help_text="Eurostat’s NUTS or LAU file, with or without boundaries, or a code list."
    )
    year = forms.IntegerField(
        required=False, min_value=1990, max_value=2099, help_text="Of the edition, if the file does not say."
    )
    replace = forms.BooleanField(required=False, label="Remove loaded entries that the file lacks")
