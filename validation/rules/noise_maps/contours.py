"""Rules on contour tables that need no geometry."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, OuterRef, Q

from dataflows.catalogue import DATASETS
from dataflows.models.df4_8_contours import EXPOSURE_SOURCES, Contours, Voidables
from dataflows.models.df4_8_exposure import ExposureValues
from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level, Stage
from validation.rule import Rule
from validation.rules.declared.links import PARENT_MISSING
from validation.rules.noise_maps.exposure_completeness import declares
from vocabularies.bands import BANDS, Band, Form, bands
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.noise_maps import CONTOUR_CATEGORIES, CONTOUR_TABLES

CONTOUR_BAND_MISSING = Rule(
    "contour-band-missing",
    Level.ERROR,
    "A mandatory band has no contour",
    "Major sources need contours for the five Lden bands from 55 dB and the five Lnight bands from 50 dB, as "
    "areas or as lines. It is only a warning in agglomerations, and for the top bands if nobody is exposed "
    "in them, since the noise may never be that loud.",
    "Add the contours. If the level is reached nowhere, say so to the reviewer.",
    "DF4_8 reporting guidelines, the fields category and source, and table 3.3",
    Stage.ACCEPTANCE,
)

CONTOURS_WITHOUT_SOURCE = Rule(
    "contours-without-source",
    Level.WARNING,
    "There are contours for a kind of source that DF1_5 does not have",
    "The country's DF1_5 has no major source of this kind, or no agglomeration with it in applicableSource.",
    "Add the sources to DF1_5 and release it again, or delete the contours.",
    "DF4_8 reporting guidelines, the field source",
    Stage.ACCEPTANCE,
)

MOST_SPELLINGS = 200  # of categories that are looked at; the list has 32


def _levels_drawn(table: Table) -> set[int]:
    """Return the lowest level of each category in the table.

    A misspelt category counts as its nearest code, since it has a finding of its own.
    """
    categories = table.rows.exclude(category=None).values_list("category", flat=True).distinct()
    known = table.listed(categories.filter(category__in=BANDS))
    misspelt = table.listed(categories.exclude(category__in=BANDS)[:MOST_SPELLINGS])
    others = map(CONTOUR_CATEGORIES.nearest, misspelt)
    return {BANDS[code].low or 0 for code in (*known, *others) if code}


def _anybody_from(band: Band, exposure: Table, contours: type[Contours]) -> bool:
    louder = [b.code for b in bands(indicator=band.indicator) if (b.low or 0) >= (band.low or 0)]
    rows = exposure.rows.filter(noise_level__in=louder, exposed_people__gt=0)
    source = EXPOSURE_SOURCES.get(contours.source_code)
    return (rows.filter(noise_source=source) if source else rows).exists()


def _gaps(table: Table, contours: type[Contours], exposure: Table) -> Iterator[Found]:
    level = None if contours.is_major() else Level.WARNING
    if not table.count:
        source = EXPOSURE_SOURCES.get(contours.source_code)
        if not source or exposure.rows.filter(noise_source=source).exists():
            yield table.found(
                [Case(f"There are no {contours.indicator} contours for this source.")], "", level
            )
        return
    drawn = _levels_drawn(table)
    form = Form.RANGE if table.rows.filter(location_line=None).exists() else Form.VALUE
    absent = [band for band in bands(form, contours.indicator, mandatory=True) if band.low not in drawn]
    # Rows without a category have their own finding, and may be the very ones that seem absent.
    blank = table.rows.filter(category=None).values_list("pk", flat=True)
    if not absent or len(table.listed(blank[: len(absent)])) == len(absent):
        return
    for band in absent:
        on_top = all(other < (band.low or 0) for other in drawn)
        harmless = on_top and not _anybody_from(band, exposure, contours)
        if harmless and not contours.is_major():
            continue  # the loudest levels of a source are often not reached inside a town
        note = " Nobody is reported to be exposed at this level." if harmless else ""
        case = Case(f"There is no contour for {band.code}.{note}", value=band.code)
        yield table.found([case], "category", Level.WARNING if harmless else level)


@CONTOUR_BAND_MISSING.on_delivery("df4_8")
def missing_contours(delivery: Delivery) -> Iterator[Found]:
    for exposure in delivery.tables(ExposureValues):
        if exposure.revision.total:  # else entity-missing says it
            for model in exposure.schema.tables:
                if issubclass(model, Contours):
                    yield from _gaps(exposure.sibling(model.table_name), model, exposure)


@CONTOURS_WITHOUT_SOURCE.on_tables(Contours)
def contours_without_source(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, Contours)
    dataset = f"df1_5/{table.schema.slug}"
    sources = table.delivery.table(dataset, DATASETS[dataset].main_table.table_name)
    kind = EXPOSURE_SOURCES.get(table.model.source_code, "")
    declared = kind in AGGLOMERATION_SOURCES.codes
    if not sources.rows.filter(declares(kind) if declared else Q()).exists():
        lacking = f"agglomeration with {kind}" if declared else table.schema.title.lower()
        yield table.found([Case(f"DF1_5 has no {lacking}.")])


@PARENT_MISSING.on_tables(Voidables)
def voidables_without_contour(table: Table) -> Iterator[Found]:
    """Flag the voidables whose contour is not there.

    It is not a declared Link, because each dataset has its own choice of the tables that a row may name.
    """

    def message(row: dict[str, Any]) -> str:
        return f"This dataset has no contour with id {row['primary_id']} in {row['primary_table']}."

    own = {model.table_name for model in table.schema.tables}
    named = table.rows.filter(primary_table__in=CONTOUR_TABLES.codes).exclude(primary_id=None)
    for name in named.order_by("primary_table").values_list("primary_table", flat=True).distinct():
        rows = named.filter(primary_table=name)
        if name in own:
            rows = rows.filter(~Exists(table.sibling(name).rows.filter(feature_id=OuterRef("primary_id"))))
        yield table.flag(rows, "primary_id", message)
