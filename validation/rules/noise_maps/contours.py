"""Rules on which contours there must be, and the link from their voidables."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, OuterRef

from dataflows.models.df4_8_contours import Voidables
from validation.delivery import Table
from validation.findings import Found, Level, Stage
from validation.measurements.map_parts import LEAST_STRAY, LOUD_FROM
from validation.measurements.zones import ISLAND_REACH, LOUD_REACH, QUIET_REACH, RUNWAY_REACH
from validation.rule import Rule
from validation.rules.declared.links import PARENT_MISSING
from vocabularies.bands import LDEN, LNIGHT
from vocabularies.codelists.noise_maps import CONTOUR_TABLES

CONTOUR_BAND_MISSING = Rule(
    "contour-band-missing",
    Level.ERROR,
    "A mandatory band has no contour",
    "Major sources need contours for the five Lden bands from 55 dB and the five Lnight bands from 50 dB, "
    "as areas or as lines. Each airport and agglomeration needs its own, in the bands in which it reports "
    "people. In agglomerations, where only existing contours are due, it is a warning. The noise may never "
    "reach the top bands, and an airport may be closed at night: if the figures show nobody and no area at "
    "those levels, that is only information for a major source's whole table, and otherwise no finding.",
    "Add the contours. If the level is reached nowhere, say so to the reviewer.",
    "DF4_8 reporting guidelines, the fields category and source, and table 3.3",
    Stage.ACCEPTANCE,
    follows_from=("night-contours-exceed-day", "contour-bands-reversed"),
)

CONTOURS_WITHOUT_SOURCE = Rule(
    "contours-without-source",
    Level.WARNING,
    "There are contours for a source that DF1_5 does not have",
    "The country's DF1_5 has no major source of this kind, or the agglomeration does not have it in "
    f"applicableSource, or over {LEAST_STRAY / 1e6} km² of contours lie far from every source. Far is "
    f"{QUIET_REACH / 1000:g} km from a road or railway, and {ISLAND_REACH / 1000:g} km from an airport's "
    f"other contours. From {LOUD_FROM[LDEN]} dB Lden or {LOUD_FROM[LNIGHT]} dB Lnight it is "
    f"{LOUD_REACH / 1000:g} km and {RUNWAY_REACH / 1000:g} km.",
    "Add the sources to DF1_5 and release it again, or delete the contours. If the source is across the "
    "border, tell the reviewer.",
    "DF4_8 reporting guidelines, the field source",
    Stage.ACCEPTANCE,
)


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
