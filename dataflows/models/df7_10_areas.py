"""The spatial tables of DF7_10: the areas that plans cover, and quiet areas."""

from django.db.models import Q

from dataflows.models import common
from dataflows.models.common_plans import citation, together
from dataflows.models.df1_5_sources import (
    INSPIRE_ID,
    NAME,
    InspireFeature,
    ZoneVoidables,
    identifier,
    names,
    source_link,
)
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL, Shape
from dataflows.schema.constraints import Condition, Link, empty, filled, required_when
from dataflows.schema.tables import Row
from vocabularies.codelists.plans import DISTURBING_SOURCES, QUIET_AREA_TYPES

_UNNAMED = empty("authority_person") & empty("authority_name") & empty("authority_position")


class AreaVoidables(ZoneVoidables):
    """INSPIRE properties of single areas. Leave it empty, and the defaults apply."""

    conditions = (
        *ZoneVoidables.conditions,
        Condition(
            "authority_name",
            _UNNAMED & (filled("authority_contact") | filled("authority_role")),
            "Name the authority by its organisation, a person or a position.",
        ),
        required_when(
            "authority_role", ~_UNNAMED | filled("authority_contact"), "The role must be authority."
        ),
        Condition(
            "authority_role", Q(authority_role__in=("operator", "owner")), "The role must be authority."
        ),
        *together("legal_basis", "legal_basis_level", "A legal basis needs both its link and its level."),
    )

    class Meta:
        abstract = True


class CoverageArea(InspireFeature):
    """The area that each plan has assessed and applies to. A plan may have several."""

    table_name = "NoiseActionPlanCoverageArea"
    mandatory = True
    key = ("inspire_namespace", "inspire_local_id")
    column_order = ("feature_id", "plan_id", *INSPIRE_ID)

    feature_id = common.feature_id()
    plan_id = columns.text(
        "actionPlanIdIdentifier",
        MANDATORY,
        "The plan's identifier in this delivery's plan dataset.",
        example="AP_RL_AT_00_1",
    )
    geometry = columns.geometry(
        "geometry", MANDATORY, "The agglomeration, or the land around the sources.", shape=Shape.AREA
    )

    @classmethod
    def is_vital(cls, column: columns.Column) -> bool:
        return column.attname == "plan_id" or super().is_vital(column)


class CoverageAreaVoidables(AreaVoidables):
    table_name = "NoiseActionPlanCoverageAreaVoidables"
    links = (Link(("primary_id",), CoverageArea.table_name, ("feature_id",)),)

    primary_id = source_link(CoverageArea.table_name)


class QuietArea(InspireFeature):
    """Areas that an authority has set apart to keep them quiet, and how they are protected."""

    table_name = "QuietArea"
    mandatory = True
    key = ("quiet_area_id",)
    conditions = (
        required_when(
            "agglomeration_id",
            Q(zone_type="quietAreaInAgglomeration"),
            "A quiet area in an agglomeration needs that agglomeration's identifier.",
        ),
        Condition(
            "agglomeration_id",
            Q(zone_type="quietAreaInOpenCountry") & filled("agglomeration_id"),
            "A quiet area in open country has no agglomeration.",
        ),
        *(
            required_when(
                part,
                filled("local_name") | filled("language") | filled("english_name"),
                "A name has three parts: the official name, its language and the name in English.",
            )
            for part in NAME
        ),
    )
    column_order = (
        *("feature_id", *key, *NAME, "character", "agglomeration_id", "protected_from", "other_sources"),
        *("protection", "plan_id", "geometry", *INSPIRE_ID),
    )

    feature_id = common.feature_id()
    quiet_area_id = identifier("quietAreaId_identifier", "QA", "quiet area")
    local_name, language, english_name = names("quietAreaName", OPTIONAL, "Stadtpark", "City Park")
    character = columns.text(
        "quietAreaType", MANDATORY, "What kind of place it is, in free words.", example="Park"
    )
    agglomeration_id = common.agglomeration_id(CONDITIONAL)
    protected_from = columns.code(
        "protectionFrom",
        OPTIONAL,
        "The kinds of source that it is protected from.",
        example="agglomerationRoad",
        codelist=DISTURBING_SOURCES,
        many=True,
    )
    other_sources = columns.text(
        "protectionFromOtherSource", OPTIONAL, "Sources that the list does not have.", example="Wind turbines"
    )
    protection = columns.text(
        "protectionMeasure", MANDATORY, "What keeps it quiet.", example="No new roads within 500 m."
    )
    plan_id = columns.text(
        "actionPlanIdIdentifier",
        CONDITIONAL,
        "The released action plans that protect it, if any. Separate several with a semicolon.",
        example="AP_AG_AT_00_1",
        many=True,
    )
    geometry = columns.geometry("geometry", MANDATORY, "The quiet area's extent.", shape=Shape.AREA)
    zone_type = columns.code(
        "specialisedZoneType",
        MANDATORY,
        "Where it lies.",
        example="quietAreaInAgglomeration",
        codelist=QUIET_AREA_TYPES,
    )


class QuietAreaDocumentation(Row):
    """The acts and reports that designate quiet areas. This table is optional."""

    table_name = "QuietAreaDocumentation"
    key, key_is_vital = ("quiet_area_id", "citation_link", "citation_name", "citation_date"), False
    unique = (("feature_id",),)
    links = (Link(("quiet_area_id",), QuietArea.table_name),)

    feature_id = common.feature_id()
    quiet_area_id = columns.text(
        "quietAreaId_identifier", MANDATORY, "The area's identifier in QuietArea.", example="QA_AT_00_1"
    )
    citation_date, citation_link, citation_name, citation_level, citation_type = citation("", "the document")


class QuietAreaVoidables(AreaVoidables):
    table_name = "QuietAreaVoidables"
    links = (Link(("primary_id",), QuietArea.table_name, ("feature_id",)),)

    primary_id = source_link(QuietArea.table_name)
