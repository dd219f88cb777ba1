"""DF1_5, noise sources: its datasets, with the properties that the official templates carry."""

from dataflows.models.common import DIRECTIVE, IDENTIFIER_SCHEME, unpopulated
from dataflows.models.declaration import declaration_of
from dataflows.models.df1_5_sources import (
    AgglomerationSource,
    AgglomerationSourceVoidables,
    MajorAirportSource,
    MajorRailwaySource,
    MajorRailwaySourceVoidables,
    MajorRoadSource,
    MajorRoadSourceVoidables,
    Segment,
    SegmentVoidables,
    Source,
)
from dataflows.schema.datasets import CodelistProperty, Dataflow, DatasetSchema, DefaultProperty
from vocabularies.codelists import EIONET, INSPIRE
from vocabularies.codelists.common import LANGUAGES, LEGISLATION_LEVELS, NOISE_SOURCES, PARTY_ROLES

__all__ = [
    "DATAFLOWS",
    "AgglomerationSource",
    "MajorAirportSource",
    "MajorRailwaySource",
    "MajorRoadSource",
    "Segment",
    "Source",
]

SCHEMES = f"{EIONET}/inspire/IdentifierScheme"
ZONE_TYPES = f"{EIONET}/inspire/SpecialisedZoneTypeCode"


def _secure(url: str) -> str:
    """Return an address with https, as the official templates write a few of them."""
    return url.replace("http:", "https:")


def _agglomerations() -> DatasetSchema:
    table = AgglomerationSource.table_name
    defaults = (
        DefaultProperty(table, "agglomerationId_identifierScheme", None, IDENTIFIER_SCHEME),
        DefaultProperty(table, "zoneType", "href", f"{INSPIRE}/ZoneTypeCode/noiseRestrictionZone"),
        DefaultProperty(table, "specialisedZoneType", "href", f"{ZONE_TYPES}/ENDAgglomeration"),
        DefaultProperty(table, "environmentalDomain", "href", f"{INSPIRE}/EnvironmentalDomain/noise"),
        *unpopulated(table, "designationPeriod", "competentAuthority"),
        DefaultProperty(table, "legalBasis_link", "href", DIRECTIVE),
        DefaultProperty(table, "legalBasis_level", "href", f"{LEGISLATION_LEVELS.url}/european"),
        *unpopulated(table, "beginLifespanVersion"),
    )
    codelists = {
        "environmentalDomain": f"{INSPIRE}/EnvironmentalDomain",
        "specialisedZoneType": _secure(ZONE_TYPES),
        "zoneType": f"{INSPIRE}/ZoneTypeCode",
        "agglomerationName_localNameLanguage": LANGUAGES.url,
        "agglomerationId_identifierScheme": SCHEMES,
        "applicableSource": NOISE_SOURCES.url,
        "competentAuthority_role": PARTY_ROLES.url,
        "legalBasis_level": LEGISLATION_LEVELS.url,
    }
    return DatasetSchema(
        "df1_5/agglomerations",
        "Agglomerations",
        AgglomerationSource.description(),
        (AgglomerationSource, AgglomerationSourceVoidables),
        table,
        defaults,
        tuple(CodelistProperty(table, name, url) for name, url in codelists.items()),
    )


def _segments(
    title: str, source: type[Segment], voidables: type[SegmentVoidables], scheme: str
) -> DatasetSchema:
    table = source.table_name
    scheme_property = f"{source.column(source.key[0]).name}Scheme"
    return DatasetSchema(
        f"df1_5/{title.lower().replace(' ', '-')}",
        title,
        source.description(),
        (source, voidables),
        table,
        (
            *unpopulated(table, "inNetwork", "validFrom", "beginLifespanVersion"),
            DefaultProperty(table, "ficticious", None, "false"),  # spelt so in the templates
            DefaultProperty(table, scheme_property, "href", scheme),
        ),
        (
            CodelistProperty(table, source.column("language").name, LANGUAGES.url),
            CodelistProperty(table, scheme_property, SCHEMES),
        ),
    )


def _airports() -> DatasetSchema:
    table = MajorAirportSource.table_name
    return DatasetSchema(
        "df1_5/major-airports",
        "Major airports",
        MajorAirportSource.description(),
        (MajorAirportSource,),
        table,
        codelist_properties=(CodelistProperty(table, "airportName_localNameLanguage", LANGUAGES.url),),
    )


DATAFLOWS = (
    Dataflow(
        "df1_5",
        "DF1_5",
        "Noise sources",
        "The agglomerations, major roads, major railways and major airports that fall under the Directive. "
        "The other dataflows refer to them by their identifiers.",
        (
            _agglomerations(),
            _segments("Major roads", MajorRoadSource, MajorRoadSourceVoidables, IDENTIFIER_SCHEME),
            _segments(
                "Major railways", MajorRailwaySource, MajorRailwaySourceVoidables, _secure(IDENTIFIER_SCHEME)
            ),
            _airports(),
            declaration_of("df1_5"),
        ),
    ),
)
