"""DF6_9, noise control programmes: what was done about noise before the action plans."""

from django.db.models import Q

from dataflows.models import common
from dataflows.models.common_plans import BY_UNIT, citation, dataflow, several, workbook
from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, MANDATORY, OPTIONAL
from dataflows.schema.constraints import Condition, filled, required_when
from dataflows.schema.tables import Row
from vocabularies.codelists.plans import LEVELS
from vocabularies.units import NUTS_VERSION


class ControlProgramme(Row):
    """A row for each past programme, with the sources that it covered."""

    unit_levels = {"unit_code": "level"}
    conditions = (
        required_when("unit_code", BY_UNIT, "A NUTS or LAU level needs the unit's code."),
        required_when("unit_dataset", BY_UNIT, "A NUTS or LAU level needs the title of the list of units."),
        Condition(
            "unit_code", Q(level="entity") & filled("unit_code"), "The level entity takes no unit code."
        ),
    )

    programme_id = columns.text(
        "controlProgrammeReportId_identifier",
        MANDATORY,
        "Identifies the programme. Repeat it in each row that belongs to the programme.",
        example="CP_AT_00_1",
    )
    citation_date, citation_link, citation_name, citation_level, citation_type = citation(
        "controlProgrammeReport", "the programme's report"
    )
    explanation = columns.text(
        "explanation", OPTIONAL, "Anything that the report leaves out.", example="Completed in 2019."
    )
    level = columns.code(
        "controlProgrammeLevel", MANDATORY, "How far the programme reached.", example="NUTS2", codelist=LEVELS
    )
    unit_code = columns.text(
        "ESTATUnit_ESTATUnitCode",
        CONDITIONAL,
        "The code of the unit. Needed for the NUTS and LAU levels.",
        example="AT13",
        aliases=("ESTATUnitCode",),
        territorial_unit=True,
    )
    unit_dataset = columns.text(
        "ESTATUnit_ESTATUnitReferenceTitle",
        CONDITIONAL,
        "Title and year of the NUTS or LAU dataset that has this code.",
        example=f"Eurostat GISCO, NUTS {NUTS_VERSION}",
        aliases=("ESTATUnitReferenceTitle",),
    )
    unit_link = columns.url(
        "ESTATUnit_ESTATUnitReferenceLink",
        OPTIONAL,
        "Where that dataset is published or described.",
        example=f"https://gisco-services.ec.europa.eu/distribution/v2/nuts/nuts-{NUTS_VERSION}-metadata.pdf",
        aliases=("ESTATUnitReferenceLink",),
    )

    class Meta:
        abstract = True


class NoiseControlProgrammeAgglomeration(ControlProgramme):
    table_name = "NoiseControlProgrammeAgglomeration"
    aliases = (table_name[:31],)  # all that a sheet's name can hold
    column_order = ("agglomeration_id", "programme_id")
    key = (*column_order, "unit_code")

    agglomeration_id = several(common.agglomeration_id(MANDATORY))


class NoiseControlProgrammeAirport(ControlProgramme):
    table_name = "NoiseControlProgrammeAirport"
    column_order = ("icao_code", "programme_id")
    key = (*column_order, "unit_code")

    icao_code = several(common.icao_code(MANDATORY))


class NoiseControlProgrammeRail(ControlProgramme):
    table_name = "NoiseControlProgrammeRail"
    column_order = ("rail_id", "programme_id")
    key = (*column_order, "unit_code")

    rail_id = several(common.rail_id(MANDATORY))


class NoiseControlProgrammeRoad(ControlProgramme):
    table_name = "NoiseControlProgrammeRoad"
    column_order = ("road_id", "programme_id")
    key = (*column_order, "unit_code")

    road_id = several(common.road_id(MANDATORY))


DATAFLOWS = (
    dataflow(
        "DF6_9",
        "Noise control programmes",
        "Programmes carried out in the past, and measures in place, for agglomerations and major sources.",
        workbook(
            "df6_9/control-programmes",
            "Control programmes",
            "Each programme's report and reach, in a table for each kind of source.",
            (
                NoiseControlProgrammeAgglomeration,
                NoiseControlProgrammeAirport,
                NoiseControlProgrammeRail,
                NoiseControlProgrammeRoad,
            ),
            "NoiseControlProgrammes",
        ),
    ),
)
