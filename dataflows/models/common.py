"""Columns and tables that several dataflows have in common."""

from typing import Any

from dataflows.schema import columns
from dataflows.schema.columns import CONDITIONAL, OPTIONAL, Reference, Requirement
from dataflows.schema.datasets import DefaultProperty
from dataflows.schema.tables import Row
from vocabularies.codelists import EIONET, INSPIRE
from vocabularies.cycles import MAPPED_YEAR
from vocabularies.units import LAU_VERSION, NUTS_VERSION

AGGLOMERATION = Reference("df1_5/agglomerations", "AgglomerationSource", "agglomeration_id", "agglomeration")
MAJOR_AIRPORT = Reference("df1_5/major-airports", "MajorAirportSource", "icao_code", "major airport")
MAJOR_RAILWAY = Reference("df1_5/major-railways", "MajorRailwaySource", "rail_id", "major railway")
MAJOR_ROAD = Reference("df1_5/major-roads", "MajorRoadSource", "road_id", "major road")

IDENTIFIER_SCHEME = f"{EIONET}/inspire/IdentifierScheme/EUENDCode"
DIRECTIVE = "http://data.europa.eu/eli/dir/2002/49/oj"


def feature_id() -> Any:
    return columns.integer(
        "id",
        CONDITIONAL,
        "The row's number within its file, by which voidables refer to it. A GeoPackage supplies it.",
        example="1",
        feature_id=True,
    )


def agglomeration_id(requirement: Requirement, name: str = "agglomerationIdIdentifier") -> Any:
    help = "The agglomeration's identifier in the country's noise sources (DF1_5)."
    return columns.text(name, requirement, help, example="AG_AT_00_1", refers_to=AGGLOMERATION)


def icao_code(requirement: Requirement, name: str = "ICAOCode") -> Any:
    help = "The ICAO code of a major airport in the country's noise sources (DF1_5)."
    return columns.text(name, requirement, help, example="LOWW", refers_to=MAJOR_AIRPORT)


def rail_id(requirement: Requirement, name: str = "railIdIdentifier") -> Any:
    help = "The railway segment's identifier in the country's noise sources (DF1_5)."
    return columns.text(name, requirement, help, example="RL_AT_00_1", refers_to=MAJOR_RAILWAY)


def road_id(requirement: Requirement, name: str = "roadIdIdentifier") -> Any:
    help = "The road segment's identifier in the country's noise sources (DF1_5)."
    return columns.text(name, requirement, help, example="RD_AT_00_1", refers_to=MAJOR_ROAD)


def begin_lifespan_version() -> Any:
    help = "When the feature was added to the dataset or last changed."
    return columns.datetime("beginLifespanVersion", OPTIONAL, help, example=f"{MAPPED_YEAR}-06-30T00:00:00Z")


def unpopulated(table: str, *properties: str) -> tuple[DefaultProperty, ...]:
    """Return the defaults of INSPIRE properties that the Directive does not ask for."""
    reason = f"{INSPIRE}/VoidReasonValue/Unpopulated"
    return tuple(DefaultProperty(table, name, "nilReason", reason) for name in properties)


class ESTATUnitReference(Row):
    """Which edition of NUTS or LAU the dataset's codes come from. Needed only if it uses such codes."""

    table_name = "ESTATUnitReference"

    nuts_title = columns.text(
        "ESTATNUTSReferenceTitle",
        CONDITIONAL,
        "Title and year of the NUTS dataset, if NUTS codes are used.",
        example=f"Eurostat GISCO, NUTS {NUTS_VERSION}",
    )
    nuts_link = columns.url(
        "ESTATNUTSReferenceLink",
        CONDITIONAL,
        "Where that NUTS dataset is published or described.",
        example=f"https://gisco-services.ec.europa.eu/distribution/v2/nuts/nuts-{NUTS_VERSION}-metadata.pdf",
    )
    lau_title = columns.text(
        "ESTATLAUReferenceTitle",
        CONDITIONAL,
        "Title and year of the LAU dataset, if LAU codes are used.",
        example=f"Eurostat GISCO, LAU {LAU_VERSION}",
    )
    lau_link = columns.url(
        "ESTATLAUReferenceLink",
        CONDITIONAL,
        "Where that LAU dataset is published or described.",
        example=f"https://gisco-services.ec.europa.eu/distribution/v2/lau/lau-{LAU_VERSION}-metadata.pdf",
    )
