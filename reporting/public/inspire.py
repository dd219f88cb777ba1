"""The INSPIRE metadata of a DF4_8 dataset, by annex 3 of its guidelines. A template writes the ISO 19139."""

import re
import uuid
from typing import Any, NamedTuple

from django.conf import settings
from django.http import Http404, HttpResponse
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.http import content_disposition_header

from dataflows.models import Revision
from dataflows.models.df2 import AUTHORITY
from dataflows.models.df4_8 import Contours, Exposure, ExposureValues
from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.public.database import MAPS, PublishedCycle, published, revision_of
from reporting.public.downloads import Download
from reporting.public.extents import extent_of_country, extent_of_rows
from validation.findings import Level, Stage
from vocabularies.bands import INDICATORS, LDEN
from vocabularies.codelists.noise_maps import CONTOUR_SOURCES

Keyword = tuple[str, str]  # its words, and its address


class Thesaurus(NamedTuple):
    title: str
    url: str
    published: str


PRIORITY = Thesaurus(
    "INSPIRE priority data set", "http://inspire.ec.europa.eu/metadata-codelist/PriorityDataset", "2018-04-04"
)
THEMES = Thesaurus(
    "GEMET - INSPIRE themes, version 1.0", "http://www.eionet.europa.eu/gemet/inspire_themes", "2008-06-01"
)
GEMET = Thesaurus("GEMET - Concepts, version 4.2.1", "https://www.eionet.europa.eu/gemet/", "2021-06-01")
SOURCE_TYPES = Thesaurus("Eionet Data Dictionary, Noise source type value", CONTOUR_SOURCES.url, "2021-02-09")
SCOPE = Thesaurus("Spatial scope", "http://inspire.ec.europa.eu/metadata-codelist/SpatialScope", "2019-05-22")

# How each source's priority data sets begin, and its keyword among the noise source types.
WORDS = {
    "airportsInAgglomeration": ("Agglomerations - aircraft", "Aircraft noise inside agglomeration"),
    "industryInAgglomeration": ("Agglomerations - industrial", "Industrial noise inside agglomeration"),
    "railwaysInAgglomeration": ("Agglomerations - railways", "Railway noise inside agglomeration"),
    "roadsInAgglomeration": ("Agglomerations - roads", "Road noise inside agglomeration"),
    "allSourcesInAgglomeration": ("Agglomerations -", "Noise from all sources inside agglomeration"),
    "majorAirportsIncludingAgglomeration": ("Major airports", "Major airports including agglomerations"),
    "majorRailwaysIncludingAgglomeration": ("Major railways", "Major railways including agglomerations"),
    "majorRoadsIncludingAgglomeration": ("Major roads", "Major roads including agglomerations"),
}
INTEROPERABILITY = (
    "Commission Regulation (EU) No 1089/2010 of 23 November 2010 implementing Directive 2007/2/EC of the "
    "European Parliament and of the Council as regards interoperability of spatial data sets and services",
    "2010-12-08",
)
DECISION = (
    "Commission Implementing Decision (EU) 2021/1967 of 11 November 2021 setting up a mandatory data "
    "repository and a mandatory digital information exchange mechanism in accordance with Directive "
    "2002/49/EC of the European Parliament and of the Council",
    "2021-11-12",
)
DATA_MODEL = ("Environmental Noise Directive Data model documentation version 4.2, July 2022", "2022-07-08")
LINEAGE = {
    "method": "Method",
    "coverage_criteria": "Sources mapped",
    "receiver_points": "Receiver points in dwellings",
}
MOST_STATEMENTS = 10  # of one kind: each municipality may word its method differently
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def metadata_response(version: Version, slug: str) -> HttpResponse:
    """Send the INSPIRE metadata of one dataset of noise maps as XML.

    The caller must have checked that the user may see this version.
    """
    revision = version.revision(slug)
    schema = revision.dataset.schema
    if schema.dataflow != MAPS or schema.is_declaration or not revision.total:
        raise Http404("INSPIRE metadata is for a dataset of strategic noise maps that has rows.")
    xml = render_to_string("public/inspire/record.xml", _record(version, revision))
    name = f"{schema.file_name}-{version.envelope.country}-metadata.xml"
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    return HttpResponse(_NOT_XML.sub("", xml).strip(), "application/xml; charset=utf-8", headers=headers)


def _record(version: Version, revision: Revision) -> dict[str, Any]:
    envelope, release = version.envelope, version.release
    schema = revision.dataset.schema
    published_cycle = PublishedCycle(None, envelope.obligation.cycle)
    layers = [table for table in schema.tables if issubclass(table, Contours) and revision.count(table)]
    levels = revision.rows(schema.table_of(ExposureValues))
    indicators = [
        indicator
        for indicator in INDICATORS
        if any(table.indicator == indicator for table in layers)
        or levels.filter(noise_level__startswith=indicator).exists()
    ]
    subject = "noise sources in agglomerations" if schema.slug == "agglomerations" else schema.title.lower()
    run = version.run(Stage.VALIDATION)
    passed = None  # not evaluated
    if run:
        passed = not run.groups.filter(dataset=schema.name, level__in=[Level.BLOCKER, Level.ERROR]).exists()
    is_public = release and published(None).filter(pk=release.pk).exists()
    download = Download(published_cycle, envelope.country, schema.name.replace("/", "-"), "gpkg")
    identifier = settings.PUBLIC_URL + page_url(envelope, "pages:dataset", slug=schema.slug)
    return {
        "version": version,
        "cycle": published_cycle.cycle,
        "year": published_cycle.cycle.first_year + 2,
        "subject": subject,
        "indicators": indicators,
        "layers": layers,
        "identifier": identifier,
        "file_identifier": uuid.uuid5(uuid.NAMESPACE_URL, identifier),  # so a catalogue updates its record
        "date": timezone.localdate(revision.created_at),
        "today": timezone.localdate(),
        "organisation": _authority(published_cycle, envelope.country)
        or f"Competent authority, {envelope.country_name}",
        "email": settings.DEFAULT_FROM_EMAIL.rpartition("<")[2].rstrip(">"),
        "keywords": [(thesaurus, words) for thesaurus, words in _keywords(layers) if words],
        "box": [f"{degrees:.4f}" for degrees in _box(revision, layers)],
        "lineage": _lineage(revision),
        "conformity": [(*INTEROPERABILITY, None), (*DECISION, passed), (*DATA_MODEL, passed)],
        "download": settings.PUBLIC_URL + download.get_absolute_url() if is_public else None,
        "portal": settings.PUBLIC_URL + reverse("public:map"),
    }


def _authority(published_cycle: PublishedCycle, country: str) -> str:
    """Return the country's authority in its public DF2, if it has only one."""
    release: Release | None = published_cycle.reference(AUTHORITY.dataflow, country)
    if release is None:
        return ""
    revision = revision_of(release, AUTHORITY.dataset)
    names = revision.rows(revision.dataset.schema.table(AUTHORITY.table)).values_list("name", flat=True)[:2]
    return names[0] if len(names) == 1 else ""


def _priority_dataset(table: type[Contours]) -> Keyword:
    words = f"{WORDS[table.source_code][0]} noise exposure delineation"
    time, code = ("day-evening-night", "DEN") if table.indicator == LDEN else ("- night", "Night")
    address = f"{PRIORITY.url}/{words.title().replace(' ', '')}{code}-dir-2002-49"
    return f"{words} {time} (Noise Directive)", address


def _keywords(layers: list[type[Contours]]) -> list[tuple[Thesaurus, list[Keyword]]]:
    sources = dict.fromkeys(table.source_code for table in layers)
    concept = "http://www.eionet.europa.eu/gemet/concept"
    concepts = [("Noise pollution", f"{concept}/5651")]
    if layers:
        concepts.insert(0, ("Noise map", f"{concept}/15381"))
    return [
        (THEMES, [("Human health and safety", "http://inspire.ec.europa.eu/theme/hh")]),
        (
            PRIORITY,
            [("Directive 2002/49/EC", f"{PRIORITY.url}/dir-2002-49"), *map(_priority_dataset, layers)],
        ),
        (GEMET, concepts),
        (SOURCE_TYPES, [(WORDS[code][1], f"{SOURCE_TYPES.url}/{code}") for code in sources]),
        (SCOPE, [("National", f"{SCOPE.url}/national")]),
    ]


def _box(revision: Revision, layers: list[type[Contours]]) -> tuple[float, ...]:
    """Return the box round the contours in degrees, or round the country if there are none."""
    extents = (
        extent_of_rows(revision.rows(table), column.attname)
        for table in layers
        for column in table.geometry_columns()
    )
    boxes = list(filter(None, extents)) or [extent_of_country(revision.dataset.country)]
    wests, souths, easts, norths = zip(*boxes, strict=True)
    west, south, east, north = min(wests), min(souths), max(easts), max(norths)
    return west - 1e-4, south - 1e-4, east + 1e-4, north + 1e-4  # so that rounding cuts nothing off


def _lineage(revision: Revision) -> list[str]:
    mapped = revision.dataset.schema.table_of(Exposure)
    statements = []
    for column in mapped.columns():
        if column.attname in LINEAGE:
            texts = revision.rows(mapped).exclude(**{column.attname: None}).order_by(column.attname)
            if given := list(texts.values_list(column.attname, flat=True).distinct()[:MOST_STATEMENTS]):
                statements.append(f"{LINEAGE[column.attname]}: {'; '.join(given).rstrip('.')}.")
    return statements
