"""Saving the draft, and going back to a saved copy or to the cycle before."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction

from dataflows import revisions
from dataflows.errors import Refused
from dataflows.models import Revision
from dataflows.progress import Progress
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require_reporter
from reporting.envelopes.models import Envelope, Release, SavedCopy
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.queue import job_kind, user_and_envelope
from reporting.workflow.checking import queue_validation


@transaction.atomic
def save_copy(user: User, envelope: Envelope, name: str) -> SavedCopy:
    """Save the draft's revisions and supporting files under a name."""
    require_reporter(user, envelope)
    if not (name := name.strip()[:200]):
        raise Refused("Give the copy a name, so that you can tell it from others later.")
    draft = Version(envelope)
    copy = envelope.copies.create(name=name, user=user)
    copy.revisions.set(draft.revisions.values())
    copy.files.set(draft.supporting_files())
    record(user, envelope, "save_copy", f"Saved the copy “{name}”.", copy=copy.pk)
    return copy


@transaction.atomic
def delete_copy(user: User, copy: SavedCopy) -> None:
    require_reporter(user, copy.envelope)
    record(user, copy.envelope, "delete_copy", f"Deleted the copy “{copy.name}”.", copy=copy.pk)
    copy.delete()


def restore_copy(user: User, copy: SavedCopy) -> Job:
    """Queue the replacement of the draft by a saved copy."""
    require_reporter(user, copy.envelope)
    return RESTORE_JOB.enqueue(user, copy.envelope, f"Restoring the copy “{copy.name}”", copy=copy.pk)


def _restore(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    copy = envelope.copies.filter(pk=job.arguments["copy"]).first()
    if copy is None:
        raise Refused("That copy has been deleted.")
    summary = f"Restored the copy “{copy.name}”"
    _replace_draft(user, envelope, copy.revisions.all(), summary, progress)
    envelope.files.filter(in_draft=True).update(in_draft=False)
    copy.files.update(in_draft=True)
    record(user, envelope, "restore_copy", f"{summary}.", copy=copy.pk)
    return {"message": f"{summary}.", "validation_job": queue_validation(user, envelope).pk}


RESTORE_JOB = job_kind("restore", _restore)


def start_from_previous_cycle(user: User, envelope: Envelope) -> Job:
    """Queue the replacement of the draft by the last release of the cycle before."""
    require_reporter(user, envelope)
    release = Version(envelope).previous_cycle
    if release is None:
        raise Refused(f"{envelope.country_name} has no release of this dataflow in the cycle before.")
    title = f"Start from the cycle {release.envelope.obligation.cycle}"
    return START_JOB.enqueue(user, envelope, title, start_from=release.pk)


def _start(job: Job, progress: Progress) -> dict[str, Any]:
    user, envelope = user_and_envelope(job)
    earlier = Version.of(Release.objects.get(pk=job.arguments["start_from"]))
    summary = f"Started from {str(earlier).lower()} of the cycle {earlier.envelope.obligation.cycle}"
    # The declaration speaks of one submission, so it does not carry over.
    _replace_draft(user, envelope, earlier.data, summary, progress)
    taken = Version(envelope).supporting_files().values("name")
    for stored in earlier.supporting_files().exclude(name__in=taken):
        stored.pk, stored.envelope, stored.in_draft = None, envelope, True
        stored.save()
    record(user, envelope, "start_from_previous_cycle", f"{summary}.")
    return {"message": f"{summary}.", "validation_job": queue_validation(user, envelope).pk}


START_JOB = job_kind("start", _start)


def _replace_draft(
    user: User, envelope: Envelope, wanted: Iterable[Revision], summary: str, progress: Progress
) -> None:
    """Put these revisions in place of the draft's, after saving a copy so that it can be undone."""
    require_reporter(user, envelope)
    draft, wanted = Version(envelope), list(wanted)
    if not draft.is_empty() or draft.supporting_files():
        save_copy(user, envelope, f"Before: {summary}")
    for done, revision in enumerate(wanted):
        progress(done / len(wanted), revision.dataset.schema.title)
        head = draft.revisions[revision.dataset.name]
        if head != revision:
            revisions.restore(head.dataset, revision, summary)
