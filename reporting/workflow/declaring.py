"""Filling in the Article 10 declaration from the date and from what has changed."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction

from dataflows.locks import advisory_lock
from dataflows.models.declaration import Declaration
from dataflows.schema.columns import MAX_TEXT
from dataflows.schema.tables import Row
from reporting.accounts.models import User
from reporting.envelopes.audit import require_reporter
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.workflow import editing
from validation.findings import Stage
from validation.rules.declared.declaration import expected_statuses

SLUG = "declaration"
OWN_WORDS = ("difference", "reason", "explanatory_file")  # they speak of one release


def declaration_table(envelope: Envelope) -> type[Declaration]:
    table = envelope.schema.dataset(SLUG).main_table
    assert issubclass(table, Declaration)
    return table


def declaration_in(version: Version) -> Declaration | None:
    """Return the version's declaration, if it has been filled in."""
    return version.revision(SLUG).rows(declaration_table(version.envelope)).order_by("pk").first()


def suggested_declaration(draft: Version) -> dict[str, Any]:
    """Return the cells that fit the date and the draft's data, by attribute name.

    A status that is already true stays, and `reason` is left to the reporter.
    """
    delivery, current = draft.delivery(Stage.VALIDATION), declaration_in(draft)
    cells: dict[str, Any] = {"date_of_change": draft.today.isoformat()}
    for attname, (codes, _) in expected_statuses(delivery, declaration_table(draft.envelope)).items():
        declared = getattr(current, attname, None)
        cells[attname] = declared if declared in codes else codes[0]
    if draft.previous:
        comparisons = draft.changes_since(Version.of(draft.previous))
        changes = " ".join(comparison.summary for comparison in comparisons if comparison.changed)
        cells["difference"] = changes[:MAX_TEXT] or "The data has not changed."
    elif delivery.late:
        cells["difference"] = "First submission, made after the deadline."
    return cells


@transaction.atomic
def declare(user: User, envelope: Envelope, cells: Mapping[str, Any]) -> Row:
    """Set these cells of the declaration's one row."""
    require_reporter(user, envelope)
    table = declaration_table(envelope)
    with advisory_lock(f"declaration {envelope.pk}", wait=True):
        if current := declaration_in(Version(envelope)):
            return editing.change_row(user, envelope, SLUG, table, current.pk, cells)
        return editing.add_row(user, envelope, SLUG, table, cells)


def prefilled_cells(draft: Version, *, keep_difference: bool = False) -> dict[str, Any]:
    """Return the cells that pre-filling sets, by attribute name. The others keep what the draft has.

    These are the suggestion, and blanks for the words that were written for a release that has been made.
    `keep_difference` is for a form, where the reporter may have reworded the suggested `difference`.
    """
    suggested = suggested_declaration(draft)
    if draft.declaration_is_spent:
        return dict.fromkeys(OWN_WORDS) | suggested
    if keep_difference and getattr(declaration_in(draft), "difference", None):
        suggested.pop("difference", None)
    return suggested


def prefill_declaration(user: User, envelope: Envelope, /, **own_cells: Any) -> Row:
    """Declare what fits the date and the data, with the reporter's own cells, such as `reason`, on top."""
    require_reporter(user, envelope)
    return declare(user, envelope, prefilled_cells(Version(envelope)) | own_cells)
