"""Files go to the file store as streams, and come back as local paths for those who need one."""

import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.core.files import File
from django.core.files.storage import FileSystemStorage, storages
from django.http import FileResponse

from dataflows import limits
from dataflows.checksums import CHUNK_BYTES, sha256_of
from dataflows.errors import Refused
from reporting.accounts.models import User
from reporting.envelopes.models import Envelope, StoredFile

MAX_FILE_BYTES = limits.FILE_BYTES
MAX_ATTACHMENT_BYTES = 20_000_000


class TooLarge(Refused):
    pass


class StoreFailed(Refused):
    """The file store is full or out of reach: not the user's fault, and worth trying again."""


def store(user: User, envelope: Envelope, kind: str, file: File, limit: int = MAX_FILE_BYTES) -> StoredFile:
    """Write a file to the file store, and return its record unsaved.

    Writing may take long, so the caller saves the record in its own transaction.
    """
    name = plain_name(file.name or "")
    check_size(name, file.size, limit)
    stored = StoredFile(envelope=envelope, kind=kind, name=name, size=file.size, user=user)
    with store_failures("take", name):
        stored.sha256 = sha256_of_upload(file)
        stored.content.save("content", file, save=False)
    return stored


def store_path(user: User, envelope: Envelope, kind: str, path: Path, name: str) -> StoredFile:
    """Store a file that a job has on its disk, and save the record."""
    with path.open("rb") as content:
        stored = store(user, envelope, kind, File(content, name))
    stored.save()
    return stored


def sha256_of_upload(file: File) -> str:
    """Return the checksum of the whole file, and leave it at its start."""
    file.seek(0)
    checksum = sha256_of(file)
    file.seek(0)
    return checksum


def check_size(name: str, size: int, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a file that is empty or above the limit."""
    if not size:
        raise Refused(f"{name} is empty (0 bytes). Check that it was saved completely, and upload it again.")
    if size > limit:
        raise TooLarge(f"{name} has {size / 1e6:,.0f} MB. The limit is {limit / 1e6:,.0f} MB.")


def plain_name(name: str) -> str:
    """Return a file's name without folders, and without control characters that could disguise it."""
    name = name.replace("\\", "/").rpartition("/")[2]
    return "".join(c for c in name if unicodedata.category(c)[0] != "C").strip()[-200:] or "file"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Provide a temporary folder in the portal's home, since /tmp is often small."""
    with TemporaryDirectory(dir=settings.FILE_UPLOAD_TEMP_DIR, prefix="job-") as folder:
        yield Path(folder)


@contextmanager
def local_path(stored: StoredFile) -> Iterator[Path]:
    """Provide a stored file on this machine's disk, as a copy if the store is remote."""
    with scratch_folder() as folder:
        with store_failures("give", stored.name), stored.content.open("rb") as source:
            if isinstance(storages["default"], FileSystemStorage):
                path = Path(stored.content.path)
            else:
                path = folder / "content"
                with path.open("wb") as copy:
                    shutil.copyfileobj(source, copy, CHUNK_BYTES)
        yield path


def download(stored: StoredFile) -> FileResponse:
    """Send a stored file, always as a download, so that no browser runs what a user uploaded."""
    with store_failures("give", stored.name):
        content = stored.content.open("rb")
    return FileResponse(
        content, as_attachment=True, filename=stored.name, content_type="application/octet-stream"
    )


@contextmanager
def store_failures(verb: str, name: str) -> Iterator[None]:
    """Turn any error of the file store into StoreFailed. `verb` is “take” or “give”."""
    try:
        yield
    except Exception as error:  # each kind of store has errors of its own
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise StoreFailed(f"The file store could not {verb} {name} ({cause}). Try again later.") from error
