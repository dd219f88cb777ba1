"""Making an API key, and inviting somebody."""

from datetime import datetime, timedelta

from django import forms
from django.utils import timezone

from reporting.accounts.models import ApiKey, User
from reporting.envelopes.models import Envelope


class KeyForm(forms.Form):
    """A new API key, for one of the dataflows and countries that the user can see."""

    name = forms.CharField(max_length=100, help_text="What will use the key, such as “nightly upload”.")
    scope = forms.ChoiceField()
    days = forms.TypedChoiceField(
        label="Expires",
        coerce=int,
        initial=365,
        choices=[(30, "In 30 days"), (90, "In 90 days"), (365, "In a year"), (0, "Never")],
    )

    def __init__(self, user: User, data: dict | None) -> None:
        super().__init__(data)
        scopes = {(role.dataflow, role.country) for role in user.held_roles}
        scopes |= set(Envelope.objects.visible_to(user).values_list("dataflow", "country"))
        self.fields["scope"] = forms.ChoiceField(
            label="Dataflow and country",
            choices=[
                (f"{code} {country}", ApiKey(dataflow=code, country=country).scope_name)
                for code, country in sorted(scopes)
            ],
        )

    def expires_at(self) -> datetime | None:
        days = self.cleaned_data["days"]
        return timezone.now() + timedelta(days=days) if days else None


class InviteForm(forms.Form):
    address = forms.CharField(
        label="E-mail address", max_length=150, help_text="Or the user name of somebody who has an account."
    )
