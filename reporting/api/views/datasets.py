"""Datasets: importing into them, and exporting them."""

from dataclasses import fields
from functools import partial
from typing import Any

from django.core.files import File
from django.db.models import QuerySet
from django.http import FileResponse
from django.shortcuts import get_object_or_404
from rest_framework import serializers

from dataflows.importing import ImportOptions, Mode
from dataflows.models import Revision
from dataflows.schema.datasets import DEFAULT_LAYOUT, LAYOUTS
from reporting.api.links import version_link
from reporting.api.operations import DATASET, DRAFT, VERSION, ApiRequest, delete, get, post
from reporting.api.serializers import FileSerializer, JobSerializer, UploadSerializer
from reporting.envelopes.models import StoredFile
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.public.inspire import metadata_response
from reporting.workflow import downloads, editing, exporting, importing


class TableSizeSerializer(serializers.Serializer):
    name = serializers.CharField()
    count = serializers.IntegerField()
    rows = serializers.URLField()


class DatasetSerializer(serializers.Serializer):
    name = serializers.CharField()
    slug = serializers.CharField()
    title = serializers.CharField()
    revision = serializers.IntegerField()
    url = serializers.URLField()
    imports = serializers.URLField()
    exports = serializers.URLField()
    tables = TableSizeSerializer(many=True)


class ImportSerializer(serializers.Serializer):
    revision = serializers.IntegerField(source="revision.number")
    file = FileSerializer()
    options = serializers.DictField()


class OptionsSerializer(serializers.Serializer):
    """The fields of ImportOptions."""

    def get_fields(self) -> dict[str, Any]:
        text = {"required": False, "allow_blank": True, "max_length": 100, "trim_whitespace": False}
        options: dict[str, Any] = {
            option.name: serializers.CharField(help_text=option.metadata["help"], **text)  # type: ignore[arg-type]
            for option in fields(ImportOptions)
        }
        options["mode"] = serializers.ChoiceField(
            [mode.value for mode in Mode], default=Mode.APPEND.value, help_text=options["mode"].help_text
        )
        return super().get_fields() | options


class NewImportSerializer(UploadSerializer, OptionsSerializer):
    """A file. The options are needed only where it is ambiguous."""


class ReadAgainSerializer(OptionsSerializer):
    """An earlier upload, and how to read it."""

    file = serializers.IntegerField(help_text="The `file` of the import's job.")


class ExportSerializer(serializers.Serializer):
    format = serializers.ChoiceField(list(exporting.FORMATS.items()))
    layout = serializers.ChoiceField(
        list(LAYOUTS.items()),
        default=DEFAULT_LAYOUT,
        help_text="One of the `layouts` of the dataset's schema.",
    )


class WorkbookSerializer(serializers.Serializer):
    by_segment = serializers.BooleanField(default=True, help_text="Or one set of bands for the country.")


def _described(request: ApiRequest, version: Version, revision: Revision) -> dict[str, Any]:
    schema = revision.dataset.schema
    dataset_link = partial(version_link, request, version, slug=schema.slug)
    return {
        "name": schema.name,
        "slug": schema.slug,
        "title": schema.title,
        "revision": revision.number,
        "url": dataset_link("read_dataset"),
        "imports": dataset_link("list_imports"),
        "exports": dataset_link("export_dataset"),
        "tables": [
            {"name": table, "count": count, "rows": dataset_link("list_rows", table=table)}
            for table, count in revision.counts().items()
        ],
    }


@get(VERSION + "datasets/", each=DatasetSerializer)
def list_datasets(request: ApiRequest, version: Version) -> list[dict[str, Any]]:
    """List the datasets, with the size of each table."""
    return [_described(request, version, revision) for revision in version.revisions.values()]


@get(VERSION + DATASET, answer=DatasetSerializer)
def read_dataset(request: ApiRequest, version: Version, slug: str) -> dict[str, Any]:
    """Read a dataset."""
    return _described(request, version, version.revision(slug))


@delete(DRAFT + DATASET)
def clear_dataset(request: ApiRequest, draft: Version, slug: str) -> None:
    """Delete all rows of a dataset."""
    editing.clear(request.user, draft.envelope, slug)


@post(DRAFT + DATASET + "imports/", body=NewImportSerializer, answer=JobSerializer, status=202)
def import_file(request: ApiRequest, draft: Version, slug: str, file: File | StoredFile, **given: str) -> Job:
    """Upload a file and import it.

    Validation follows by itself, as the job's `next_job`. A file that cannot be read ends the job as
    `refused`, and leaves the dataset as it was.
    """
    return importing.import_file(request.user, draft.envelope, slug, file, ImportOptions(**given))


@get(VERSION + DATASET + "imports/", each=ImportSerializer)
def list_imports(request: ApiRequest, version: Version, slug: str) -> QuerySet[Any]:
    """List the imports that have not been replaced or undone."""
    return version.imports().filter(revision__dataset=version.revision(slug).dataset)


@delete(DRAFT + DATASET + "imports/<int:revision>/", answer=JobSerializer, status=202)
def undo_import(request: ApiRequest, draft: Version, slug: str, revision: int) -> Job:
    """Undo one import, and leave the others."""
    return importing.undo_import(request.user, draft.envelope, slug, revision)


@post(DRAFT + DATASET + "read-again/", body=ReadAgainSerializer, answer=JobSerializer, status=202)
def read_again(request: ApiRequest, draft: Version, slug: str, file: int, **given: str) -> Job:
    """Import an earlier upload with other options."""
    stored = get_object_or_404(draft.envelope.files, pk=file, kind=StoredFile.Kind.UPLOAD)
    return import_file(request, draft, slug, stored, **given)


@post(VERSION + DATASET + "exports/", body=ExportSerializer, answer=JobSerializer, status=202)
def export_dataset(request: ApiRequest, version: Version, slug: str, format: str, layout: str) -> Job:
    """Write the dataset to a file, which is the job's product."""
    return exporting.export(request.user, version, slug, format, layout)


@get(VERSION + DATASET + "identifiers.csv", file="text/csv")
def download_identifiers(request: ApiRequest, version: Version, slug: str) -> FileResponse:
    """Download the old identifiers, and what an import converted them to."""
    return downloads.identifier_mapping(version, slug)


@get(VERSION + DATASET + "metadata.xml", file="application/xml")
def download_metadata(request: ApiRequest, version: Version, slug: str) -> Any:
    """Download the INSPIRE metadata record of a noise map."""
    return metadata_response(version, slug)


@get(DRAFT + DATASET + "exposure.xlsx", query=WorkbookSerializer, file=downloads.WORKBOOK)
def download_exposure_workbook(request: ApiRequest, version: Version, slug: str, by_segment: bool) -> Any:
    """Download a workbook for exposure data, filled from the released DF1_5."""
    return downloads.exposure_workbook(version, slug, by_segment=by_segment)
