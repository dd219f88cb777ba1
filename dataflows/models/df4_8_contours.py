"""The contour tables of DF4_8: one for each kind of source and each indicator."""

from typing import Any, ClassVar

from django.db import models
from django.db.models import Q

from dataflows.models import common
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL, Shape
from dataflows.schema.constraints import Condition, in_order
from dataflows.schema.default_dates import MEASURED_FROM, MEASURED_TO, default_dates
from dataflows.schema.tables import Row, dataset_link
from vocabularies.bands import LDEN, LNIGHT, Form, codes
from vocabularies.codelists.noise_maps import CONTOUR_CATEGORIES, CONTOUR_SOURCES, CONTOUR_TABLES

DATES = default_dates()

# In agglomerations, contours and exposure have different codes for the same source.
EXPOSURE_SOURCES = {
    "airportsInAgglomeration": "agglomerationAir",
    "industryInAgglomeration": "agglomerationIndustry",
    "railwaysInAgglomeration": "agglomerationRailway",
    "roadsInAgglomeration": "agglomerationRoad",
    "allSourcesInAgglomeration": "agglomerationAllSources",
}


def _conditions(source: str, indicator: str) -> tuple[Condition, ...]:
    other = LNIGHT if indicator == LDEN else LDEN
    area, line = Q(location_area__isnull=False), Q(location_line__isnull=False)
    mismatches = {
        f"This is an {other} code, and the table is for {indicator}.": Q(category__in=codes(indicator=other)),
        f"An area needs a range such as {indicator}5559, not a single level.": (
            area & ~line & Q(category__in=codes(Form.VALUE, indicator))
        ),
        f"A line needs a single level such as {indicator}55, not a range.": (
            line & ~area & Q(category__in=codes(Form.RANGE, indicator))
        ),
    }
    other_sources = Q(source__in=[code for code in CONTOUR_SOURCES.codes if code != source])
    return (
        *(Condition("category", when, message, "category-mismatch") for message, when in mismatches.items()),
        Condition("source", other_sources, f"This table is for {source}.", "source-mismatch"),
        Condition("location_line", area & line, "A contour is an area or a line, not both."),
        in_order("measured_from", "measured_to"),
    )


class Contours(Row):
    """The areas in each noise band, or the lines that bound them."""

    source_code: ClassVar[str]
    indicator: ClassVar[str]
    unique = (("feature_id",),)

    dataset = dataset_link(db_index=False)  # the index below serves
    feature_id = common.feature_id()
    measured_from = columns.datetime(
        MEASURED_FROM,
        CONDITIONAL,
        "The start of the period that the map shows. If empty, the default applies.",
        example=DATES[MEASURED_FROM],
    )
    measured_to = columns.datetime(
        MEASURED_TO,
        CONDITIONAL,
        "The end of that period. If empty, the default applies.",
        example=DATES[MEASURED_TO],
    )
    category = columns.code(
        "category",
        MANDATORY,
        "The band of an area, such as Lden5559, or the level of a line, such as Lden55.",
        example="Lden5559",
        codelist=CONTOUR_CATEGORIES,
    )
    source = columns.code(
        "source",
        MANDATORY,
        "The kind of source, as in the table's name.",
        example="majorRoadsIncludingAgglomeration",
        codelist=CONTOUR_SOURCES,
    )
    location_area = columns.geometry(
        "location_area", CONDITIONAL, "The band as polygons, which is recommended.", shape=Shape.AREA
    )
    location_line = columns.geometry(
        "location_line", CONDITIONAL, "The level as closed lines, instead of polygons.", shape=Shape.LINE
    )

    class Meta:
        abstract = True
        # The order in which pages show rows. Only contours are many and wide enough to need it.
        indexes = [models.Index(fields=["dataset", "origin", "row_number", "id"])]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.table_name = f"NoiseContours_{cls.source_code}_{cls.indicator}"
        cls.aliases = tuple(old for old, name in CONTOUR_TABLES.aliases.items() if name == cls.table_name)
        cls.conditions = _conditions(cls.source_code, cls.indicator)
        cls.__doc__ = f"{CONTOUR_SOURCES.labels[cls.source_code]}: {cls.indicator} contours."

    @classmethod
    def is_major(cls) -> bool:
        """Tell whether these are a major source's contours.

        Those are due, and those in agglomerations only where they exist.
        """
        return cls.source_code.startswith("major")


class AgglomerationAirportLden(Contours):
    source_code, indicator = "airportsInAgglomeration", LDEN


class AgglomerationAirportLnight(Contours):
    source_code, indicator = "airportsInAgglomeration", LNIGHT


class AgglomerationIndustryLden(Contours):
    source_code, indicator = "industryInAgglomeration", LDEN


class AgglomerationIndustryLnight(Contours):
    source_code, indicator = "industryInAgglomeration", LNIGHT


class AgglomerationRailwayLden(Contours):
    source_code, indicator = "railwaysInAgglomeration", LDEN


class AgglomerationRailwayLnight(Contours):
    source_code, indicator = "railwaysInAgglomeration", LNIGHT


class AgglomerationRoadLden(Contours):
    source_code, indicator = "roadsInAgglomeration", LDEN


class AgglomerationRoadLnight(Contours):
    source_code, indicator = "roadsInAgglomeration", LNIGHT


class AgglomerationAllSourcesLden(Contours):
    source_code, indicator = "allSourcesInAgglomeration", LDEN


class AgglomerationAllSourcesLnight(Contours):
    source_code, indicator = "allSourcesInAgglomeration", LNIGHT


class MajorAirportLden(Contours):
    source_code, indicator = "majorAirportsIncludingAgglomeration", LDEN


class MajorAirportLnight(Contours):
    source_code, indicator = "majorAirportsIncludingAgglomeration", LNIGHT


class MajorRailwayLden(Contours):
    source_code, indicator = "majorRailwaysIncludingAgglomeration", LDEN


class MajorRailwayLnight(Contours):
    source_code, indicator = "majorRailwaysIncludingAgglomeration", LNIGHT


class MajorRoadLden(Contours):
    source_code, indicator = "majorRoadsIncludingAgglomeration", LDEN


class MajorRoadLnight(Contours):
    source_code, indicator = "majorRoadsIncludingAgglomeration", LNIGHT


class Voidables(Row):
    """INSPIRE properties of single contours. Leave it empty, and the defaults apply."""

    table_name = "Voidables"
    key = ("primary_table", "primary_id")
    unique = (("feature_id",),)
    conditions = (in_order("valid_from", "valid_to"),)

    feature_id = common.feature_id()
    begin_lifespan_version = common.begin_lifespan_version()
    valid_from = columns.datetime(
        "validFrom", OPTIONAL, "From when the contour is valid.", example=DATES["validFrom"]
    )
    valid_to = columns.datetime("validTo", OPTIONAL, "Until when it is valid.", example=DATES["validTo"])
    primary_id = columns.integer(
        "PrimaryTable_id", MANDATORY, "The contour's id in its table.", example="1", feature_id=True
    )
    primary_table = columns.code(
        "tableName",
        MANDATORY,
        "The name of that table.",
        example="NoiseContours_majorRoadsIncludingAgglomeration_Lden",
        codelist=CONTOUR_TABLES,
    )
