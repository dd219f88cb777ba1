"""Supporting files, and the download of any stored file."""

from typing import Any

from django.core.files import File
from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404

from reporting.api.operations import DRAFT, VERSION, ApiRequest, delete, get, post
from reporting.api.serializers import FileSerializer, UploadSerializer
from reporting.envelopes import storage
from reporting.envelopes.models import StoredFile
from reporting.envelopes.versions import Version
from reporting.workflow import files


@get(VERSION + "files/", each=FileSerializer)
def list_supporting_files(request: ApiRequest, version: Version) -> QuerySet[Any]:
    """List the supporting files."""
    return version.supporting_files().select_related("user")


@post(DRAFT + "files/", body=UploadSerializer, answer=FileSerializer)
def add_supporting_file(request: ApiRequest, draft: Version, file: File) -> StoredFile:
    """Add a supporting file.

    A name that is taken gets a number. An attachment field of a row holds the name that is answered.
    """
    return files.add_file(request.user, draft.envelope, file)


@delete(DRAFT + "files/<int:id>/")
def remove_supporting_file(request: ApiRequest, draft: Version, id: int) -> None:
    """Remove a supporting file. Releases and saved copies keep it."""
    files.remove_file(request.user, get_object_or_404(draft.envelope.files, pk=id))


@get("files/<int:id>/", answer=FileSerializer)
def read_file(request: ApiRequest, id: int) -> StoredFile:
    """Read the name, size and checksum of an upload, export, attachment or supporting file."""
    return get_object_or_404(StoredFile.objects.visible_to(request.user), pk=id)


@get("files/<int:id>/content/", file="application/octet-stream")
def download_file(request: ApiRequest, id: int) -> FileResponse:
    """Download a file's content."""
    return storage.download(read_file(request, id))
