"""Supporting files. An attachment field holds the name of one."""

from pathlib import PurePosixPath

from django.core.files import File
from django.db import transaction

from dataflows.errors import Conflict
from reporting.accounts.models import User
from reporting.envelopes.audit import record, require_reporter
from reporting.envelopes.models import Envelope, StoredFile
from reporting.envelopes.storage import MAX_ATTACHMENT_BYTES, MAX_FILE_BYTES, store
from reporting.envelopes.versions import Version
from reporting.workflow.checking import queue_validation


def add_file(user: User, envelope: Envelope, file: File, *, for_field: bool = False) -> StoredFile:
    """Add a supporting file to the draft, with the lower size limit if it is `for_field`.

    A name that is taken gets a number, so that no file hides another.
    """
    require_reporter(user, envelope)
    limit = MAX_ATTACHMENT_BYTES if for_field else MAX_FILE_BYTES
    stored = store(user, envelope, StoredFile.Kind.SUPPORTING, file, limit)
    with transaction.atomic():
        Envelope.objects.select_for_update(no_key=True, of=["self"]).get(pk=envelope.pk)
        taken = set(Version(envelope).supporting_files().values_list("name", flat=True))
        name, number = PurePosixPath(stored.name), 1
        while stored.name in taken:
            number += 1
            stored.name = f"{name.stem} ({number}){name.suffix}"
        stored.in_draft = True
        stored.save()
        _changed(user, stored, "add_file", "Added")
    return stored


@transaction.atomic
def remove_file(user: User, stored: StoredFile) -> None:
    """Take a supporting file out of the draft. Releases and saved copies keep it."""
    require_reporter(user, stored.envelope)
    if not StoredFile.objects.filter(pk=stored.pk, in_draft=True).update(in_draft=False):
        raise Conflict(f"{stored.name} is not among the draft's supporting files.")
    _changed(user, stored, "remove_file", "Removed")


def _changed(user: User, stored: StoredFile, action: str, done: str) -> None:
    summary = f"{done} the supporting file {stored.name}."
    record(user, stored.envelope, action, summary, file=stored.pk, sha256=stored.sha256)
    if not Version(stored.envelope).is_empty():
        queue_validation(user, stored.envelope)
