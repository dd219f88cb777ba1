"""Who has delivered what in a cycle: a row per country and a column per dataflow."""

from dataclasses import dataclass

from django.db.models import Max
from django.utils import timezone

from reporting.accounts.models import User
from reporting.envelopes.audit import require
from reporting.envelopes.models import Cycle, Envelope, Obligation
from vocabularies.countries import COUNTRIES, Country

WORDS = {
    Envelope.Status.DRAFT: "Draft",
    Envelope.Status.RELEASED: "In review",
    Envelope.Status.CORRECTION_REQUESTED: "Sent back",
    Envelope.Status.ACCEPTED: "Accepted",
}


@dataclass
class BoardCell:
    """One country's delivery of one dataflow."""

    obligation: Obligation
    envelope: Envelope | None  # none until a reporter is nominated

    @property
    def overdue(self) -> bool:
        return self.envelope is not None and self.envelope.is_overdue(timezone.localdate())

    @property
    def word(self) -> str:
        if self.envelope is None:
            return ""
        return "Overdue" if self.overdue else WORDS[Envelope.Status(self.envelope.status)]


def board(user: User, cycle: Cycle) -> tuple[list[Obligation], list[tuple[Country, list[BoardCell]]]]:
    """Return the cycle's obligations, and a row of cells for each country.

    Countries with an envelope come first.
    """
    require(user.spans_countries, "The status board is for custodians, reviewers and observers.")
    obligations = list(cycle.obligations.all())
    visible = Envelope.objects.visible_to(user).filter(obligation__cycle=cycle)
    envelopes = {
        (e.country, e.dataflow): e for e in visible.annotate(released_at=Max("releases__created_at"))
    }
    active = {country for country, _ in envelopes}
    countries = sorted(COUNTRIES.values(), key=lambda country: (country.code not in active, country.name))
    return obligations, [
        (country, [BoardCell(o, envelopes.get((country.code, o.dataflow))) for o in obligations])
        for country in countries
    ]
