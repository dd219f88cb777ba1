"""What a reporter has to do next in each of their envelopes."""

from collections import defaultdict
from dataclasses import dataclass

from django.db.models import F

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Revision
from reporting.accounts.models import User
from reporting.envelopes.models import Envelope, Release


@dataclass(frozen=True)
class NextTask:
    text: str
    can_start: bool = True  # not while there is nothing that the reporter can do in this envelope


def next_tasks(user: User) -> dict[Envelope, NextTask]:
    """Return the next task in each envelope that the user reports.

    This takes a fixed number of queries, and so does without the drafts' verdicts.
    """
    envelopes = list(Envelope.objects.reported_by(user))
    heads = _heads_by_envelope(envelopes)
    countries = {envelope.country for envelope in envelopes}
    releases = Release.objects.latest_only().filter(envelope__country__in=countries)
    releases = releases.select_related("envelope").prefetch_related("revisions")
    latest = {release.envelope_id: release for release in releases}
    released = {(release.envelope.country, release.envelope.dataflow) for release in releases}
    return {
        envelope: _next_task(user, envelope, heads[envelope.pk], latest.get(envelope.pk), released)
        for envelope in envelopes
    }


def _heads_by_envelope(envelopes: list[Envelope]) -> dict[int, list[Revision]]:
    """Return the newest revision of each dataset, by the id of its envelope."""
    revisions = Revision.objects.filter(dataset__envelopes__in=envelopes).select_related("dataset")
    newest = revisions.order_by("dataset_id", "-number").distinct("dataset_id")
    heads: dict[int, list[Revision]] = defaultdict(list)
    for head in newest.annotate(envelope_id=F("dataset__envelopes")):
        heads[head.envelope_id].append(head)
    return heads


def _next_task(
    user: User,
    envelope: Envelope,
    heads: list[Revision],
    latest: Release | None,
    released: set[tuple[str, str]],
) -> NextTask:
    """Return one envelope's task. `released` has the country and dataflow of whatever has a release."""
    if not envelope.obligation.is_open:
        return NextTask("Closed for reporting", can_start=False)
    if envelope.status == Envelope.Status.CORRECTION_REQUESTED:
        return NextTask("Correct and release again")
    if latest and set(latest.revisions.all()) == set(heads):
        if envelope.status == Envelope.Status.ACCEPTED:
            return NextTask("Nothing to do", can_start=False)
        return NextTask("Wait for the reviewer", can_start=False)
    if not any(head.total for head in heads):
        missing = [code for code in envelope.schema.refers_to if (envelope.country, code) not in released]
        if missing:
            labels = " and ".join(DATAFLOWS[code].label for code in sorted(missing))
            return NextTask(f"Release {labels} first", can_start=False)
        return NextTask("Upload your data")
    if any(head.dataset.schema.is_declaration and not head.total for head in heads):
        return NextTask("Check and declare")
    if envelope.releasable_by(user):
        return NextTask("Check and release")
    return NextTask("Check, for the lead to release")
