"""Small files that are written within the request: templates, findings and converted identifiers."""

import csv
from io import BytesIO

from django.http import FileResponse, Http404, HttpResponse

from dataflows import writers
from dataflows.errors import Refused
from dataflows.profiles.identifiers import mapping_csv
from dataflows.schema.datasets import DEFAULT_LAYOUT, DatasetSchema
from reporting.caching import cached
from reporting.envelopes.models import Cycle
from reporting.envelopes.storage import scratch_folder
from reporting.envelopes.versions import Version
from validation.findings_geopackage import findings_geopackage
from validation.report import Report

TEMPLATE_SECONDS = 600  # in the cache, since anyone may ask for one
GEOPACKAGE = "application/geopackage+sqlite3"
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def template(
    schema: DatasetSchema,
    extension: str,
    *,
    lines: bool = False,
    year: str = "",
    layout: str = DEFAULT_LAYOUT,
) -> FileResponse:
    """Send a blank template, for isolines if `lines`. `year` is the first of the cycle whose dates it has."""
    if f".{extension}" not in writers.FORMATS:
        raise Http404("There is no such template.")
    try:
        writers.check_layout(schema, layout)
    except Refused as refusal:
        raise Http404(str(refusal)) from None
    cycle = Cycle.objects.filter(first_year=year[:4]).first() if year.isdecimal() else None
    period = (cycle or Cycle.newest()).period
    variant = ("-LineString" if lines else "") + ("" if layout == DEFAULT_LAYOUT else f"-layout-{layout}")
    name = f"{schema.file_name or schema.slug}{variant}.{extension}"

    def write() -> bytes:
        with scratch_folder() as folder:
            return writers.template(schema, folder / name, lines, period, layout=layout).read_bytes()

    content = cached(("template", schema.name, lines, extension, period, layout), write, TEMPLATE_SECONDS)
    return FileResponse(BytesIO(content), as_attachment=True, filename=name)


def exposure_workbook(draft: Version, slug: str, *, by_segment: bool) -> FileResponse:
    """Send a workbook for exposure data, with a row for each source that the released DF1_5 names."""
    schema = draft.revision(slug).dataset.schema
    if not (sources := writers.sources_of(schema)):
        raise Http404("This dataset has no exposure data.")
    release = draft.references.get(sources.partition("/")[0])
    if not (release and (revision := release.pinned()[sources]).total):
        raise Refused(
            f"The workbook is filled from the {schema.title.lower()} in DF1_5 ({sources}). "
            "Release those first."
        )
    with scratch_folder() as folder:
        path = folder / f"{schema.file_name}-exposure-{draft.envelope.country}.xlsx"
        writers.exposure_workbook(schema, revision, path, by_segment=by_segment)
        return FileResponse(path.open("rb"), as_attachment=True, content_type=WORKBOOK)


def identifier_mapping(version: Version, slug: str) -> FileResponse:
    """Send the old identifiers of a dataset, and what its imports converted them to."""
    content = BytesIO(mapping_csv(version.revision(slug)).encode("utf-8-sig"))
    name = f"identifiers-{version.envelope.country}-{slug}.csv"
    return FileResponse(content, as_attachment=True, filename=name)


def findings(version: Version, report: Report) -> HttpResponse:
    """Send all stored findings as CSV."""
    name = _findings_name(version, "csv")
    response = HttpResponse("\ufeff", "text/csv; charset=utf-8")  # the mark tells Excel that it is Unicode
    response["Content-Disposition"] = f'attachment; filename="{name}"'
    csv.writer(response, quoting=csv.QUOTE_ALL).writerows(report.csv_rows())
    return response


def placed_findings(version: Version, report: Report) -> FileResponse:
    """Send the stored findings that have a place, as a GeoPackage."""
    with scratch_folder() as folder:
        path = folder / _findings_name(version, "gpkg")
        findings_geopackage(report, path)
        return FileResponse(path.open("rb"), as_attachment=True, content_type=GEOPACKAGE)


def _findings_name(version: Version, extension: str) -> str:
    envelope, label = version.envelope, str(version).lower().replace(" ", "-")
    return f"findings-{envelope.country}-{envelope.dataflow}-{label}.{extension}"
