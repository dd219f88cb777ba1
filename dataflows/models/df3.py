"""DF3, noise limit values: the documents that set them, and the values."""

from django.db.models import Q

from dataflows.models.common_plans import citation, dataflow, workbook, yes_no
from dataflows.models.df1_5_sources import identifier
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL, Reference
from dataflows.schema.constraints import Condition, Link, filled, required_when
from dataflows.schema.tables import Row
from vocabularies.codelists.plans import AREA_TYPES, INDICATORS, LIMIT_STATUSES, LIMITED_SOURCES

LIMITS = "df3/limit-values"
LIMIT_REPORT = Reference(LIMITS, "SourceReportData", "report_id", "limit report")
DETAILS = ("status", "area_type", "indicator", "limit")


class SourceReportData(Row):
    """The acts and reports that set noise limits, or that say there are none."""

    table_name = LIMIT_REPORT.table
    mandatory = True
    key = ("report_id",)

    report_id = identifier("noiseLimitReportId_identifier", "LR", "report")
    citation_date, citation_link, citation_name, citation_level, citation_type = citation(
        "noiseLimitReport", "the report"
    )


class NoiseLimit(Row):
    """A row for each limit value, and one for each source that has no limit."""

    table_name = "NoiseLimit"
    mandatory = True
    # One type of area may have several limits, so only a row that says all the same is a repeat.
    key = ("report_id", "noise_source", *DETAILS, "explanation")
    links = (Link(("report_id",), LIMIT_REPORT.table, every_parent=True),)
    conditions = (
        *(
            required_when(detail, Q(defined="Yes"), "A limit needs its status, area, indicator and value.")
            for detail in DETAILS
        ),
        Condition("defined", Q(defined="No") & filled("limit"), "It says No, but the row has a limit value."),
    )

    report_id = columns.text(
        "noiseLimitReportId_identifier",
        MANDATORY,
        f"The report's identifier in {LIMIT_REPORT.table}.",
        example="LR_AT_00_1",
    )
    noise_source = columns.code(
        "noiseSource",
        MANDATORY,
        "The kind of source. Use a code for all sources only in place of the specific ones.",
        example="majorRoad",
        codelist=LIMITED_SOURCES,
    )
    defined = yes_no("limitValueDefined", MANDATORY, "Whether a limit exists or is being prepared.")
    status = columns.code(
        "limitDetail_status",
        CONDITIONAL,
        "Whether the limit applies already.",
        example="inForce",
        aliases=("status",),
        codelist=LIMIT_STATUSES,
    )
    area_type = columns.code(
        "limitDetail_areaType",
        CONDITIONAL,
        "Where the limit applies. A source with limits needs at least one residential type.",
        example="residentialExistingInfrastructure",
        aliases=("areaType",),
        codelist=AREA_TYPES,
    )
    indicator = columns.code(
        "limitDetail_noiseLevelIndicator",
        CONDITIONAL,
        "The indicator that is limited. Each type of area needs both Lden and Lnight.",
        example="Lden",
        aliases=("noiseLevelIndicator",),
        codelist=INDICATORS,
    )
    limit = columns.decimal(
        "limitDetail_limitValue", CONDITIONAL, "The limit in dB.", example="60", aliases=("limitValue",)
    )
    explanation = columns.text(
        "limitDetail_explanation",
        OPTIONAL,
        "Anything that helps to read the limit.",
        example="Applies at the most exposed facade.",
        aliases=("explanation",),
    )

    @classmethod
    def is_vital(cls, column: columns.Column) -> bool:
        return column.attname != "limit" and super().is_vital(column)


DATAFLOWS = (
    dataflow(
        "DF3",
        "Noise limit values",
        "The limits in force or in preparation for each kind of source. Action plans refer to their reports.",
        workbook(
            LIMITS,
            "Limit values",
            "The reports that set limits, and the limits by source, type of area and indicator.",
            (SourceReportData, NoiseLimit),
            "NoiseLimitValues",
        ),
    ),
)
