"""Receiving a file that is the whole body of a request. It goes straight to disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.files.uploadedfile import TemporaryUploadedFile
from django.http import HttpRequest, UnreadablePostError

from reporting.envelopes import storage


@contextmanager
def raw_file(request: HttpRequest, name: str) -> Iterator[TemporaryUploadedFile]:
    """Provide the request's body as a file of this name, within the size limit."""
    announced = announced_size(request, name)
    # Django reads no further than Content-Length, which a body that comes in chunks does not have.
    chunked = not announced and request.META.get("wsgi.input_terminated")
    source = request.META["wsgi.input"] if chunked else request
    with writing_to_disk(name):
        file = TemporaryUploadedFile(name.strip(".") or "file", "", 0, None)
    try:
        with writing_to_disk(name):
            while chunk := _read(source):
                file.write(chunk)
                storage.check_size(name, file.tell())
            file.size = file.tell()
            file.seek(0)
        if file.size < announced:
            raise UnreadablePostError
        yield file
    finally:
        file.close()


def _read(source: Any) -> bytes:
    try:
        return source.read(2**16)
    except OSError as error:
        raise UnreadablePostError from error


def announced_size(request: HttpRequest, name: str) -> int:
    """Return the request's Content-Length, or 0 without one. Refuse it if it is above the limit."""
    length = request.headers.get("Content-Length", "")
    size = int(length) if length.isdecimal() else 0
    if size:
        storage.check_size(name, size)
    return size


@contextmanager
def writing_to_disk(name: str) -> Iterator[None]:
    """Report a full or failing disk as StoreFailed, but not an upload that broke off."""
    try:
        yield
    except UnreadablePostError:
        raise
    except OSError:
        with storage.store_failures("take", name):
            raise
