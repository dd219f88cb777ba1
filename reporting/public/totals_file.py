"""The compiled totals as a table to download."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.conf import settings
from django.urls import reverse

from dataflows.exposure import MEASURES, PEOPLE
from dataflows.schema import columns
from dataflows.schema.columns import MANDATORY, OPTIONAL
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from dataflows.writers import write_rows
from reporting.envelopes.models import Release
from reporting.public.database import MAPS, PublishedCycle
from reporting.public.exposure import CUMULATIVE, Compilation, europe
from reporting.public.totals import SOURCES, Key, Place, PublishedSource, Total
from vocabularies.bands import INDICATORS, MANDATORY_FROM, Form, bands


class ExposureTotal(Row):
    """A row for each place, source and figure. Rows overlap: add none of them up."""

    table_name = "ExposureTotal"

    cycle = columns.text("cycle", MANDATORY, "The reporting cycle.")
    country = columns.text("countryCode", OPTIONAL, "Empty for Europe.")
    kind = columns.text("placeType", MANDATORY, "Europe, country, agglomeration, airport, NUTS level or LAU.")
    code = columns.text("placeCode", OPTIONAL, "The identifier of the place.")
    name = columns.text("placeName", MANDATORY, "Its name.")
    source = columns.text("source", MANDATORY, f"One of {', '.join(SOURCES)}.")
    source_name = columns.text("sourceName", MANDATORY, "The same in words.")
    level = columns.text("noiseLevel", MANDATORY, "A band, or a level with all above it.")
    measure = columns.text("measure", MANDATORY, "people, dwellings or km².")
    value = columns.decimal("value", OPTIONAL, "People and dwellings to the nearest hundred. Empty is not 0.")
    completeness = columns.text("completeness", MANDATORY, "complete, partial, unknown or missing.")
    coverage = columns.text("coverage", OPTIONAL, "How many of those that are due have reported.")
    release = columns.url("release", OPTIONAL, "The release. For Europe, see the rows of the countries.")
    remarks = columns.text("remarks", OPTIONAL, "Why the figure is partial, or not known to be complete.")

    class Meta:
        abstract = True


SCHEMA = DatasetSchema(
    "exposure-totals",
    "Exposure totals",
    "People exposed by place, source and band, with how complete each total is.",
    (ExposureTotal,),
)


def keys_of(source: PublishedSource, indicator: str, totals: list[Total]) -> list[Key]:
    """List the figures to show: the headline, the mandatory bands, and optional ones that any total has."""
    if source.is_cumulative:
        return [(measure, level) for measure in MEASURES for level in CUMULATIVE]
    given = {key for total in totals for key in total.figures}
    shown = (band for band in bands(Form.RANGE, indicator) if band.mandatory or (PEOPLE, band.code) in given)
    return [(PEOPLE, indicator), *((PEOPLE, band.code) for band in shown)]


def write(published_cycle: PublishedCycle, countries: list[str], path: Path) -> None:
    """Write the totals of these countries, and Europe's if there are several."""

    def rows() -> Iterator[dict[str, Any]]:
        if len(countries) > 1:
            yield from _rows(europe(published_cycle), None)
        for code in countries:
            if release := published_cycle.releases(MAPS).get(code):
                compilation = Compilation(published_cycle, code)
                for place in (compilation.whole(), *compilation.parts()):
                    # Europe's file stops at the regions: its municipalities would not fit a sheet.
                    if place.kind != "LAU" or len(countries) == 1:
                        yield from _rows(place, release)

    cycle = {"cycle": published_cycle.cycle.name}
    write_rows(SCHEMA, {ExposureTotal.table_name: (cycle | row for row in rows())}, path)


def _rows(place: Place, release: Release | None) -> Iterator[dict[str, Any]]:
    where = {"kind": place.kind, "code": place.code or None, "name": place.name}
    if release:
        address = settings.PUBLIC_URL + reverse("public:release", args=[release.pk])
        where |= {"country": release.envelope.country, "release": address}
    for name, source in SOURCES.items():
        total = place.total(source)
        is_repeated = len(source.parts) > 1 and place.kind not in ("Europe", "country")
        if is_repeated or not total.applies:
            continue
        for key in dict.fromkeys(key for each in INDICATORS for key in keys_of(source, each, [total])):
            measure, level = key
            yield where | {
                "source": name,
                "source_name": f"{source.title}, {source.scope.lower()}",
                "level": f"{level}EqualHigher{MANDATORY_FROM[level]}" if level in INDICATORS else level,
                "measure": measure,
                "value": total.rounded(key),
                "completeness": total.completeness(key).value,
                "coverage": total.coverage or None,
                "remarks": " ".join(reason.sentence for reason in total.reasons(key)) or None,
            }
