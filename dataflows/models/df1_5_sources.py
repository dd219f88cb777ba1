"""The tables of DF1_5: the agglomerations, roads, railways and airports that must be mapped."""

from typing import Any, ClassVar, NamedTuple

from django.db.models import Q

from dataflows.models import common
from dataflows.schema import columns
from dataflows.schema.columns import MANDATORY, OPTIONAL, Requirement, Shape
from dataflows.schema.constraints import Condition, Link, filled, in_order, required_when
from dataflows.schema.tables import Row
from vocabularies.codelists.common import AGGLOMERATION_SOURCES, LANGUAGES, LEGISLATION_LEVELS, PARTY_ROLES

NAME = ("local_name", "language", "english_name")
LINK = ("reference_dataset", "reference_object")
INSPIRE_ID = ("inspire_local_id", "inspire_namespace", "inspire_version")
DAYS = 365  # in a year, by which daily traffic becomes annual


def identifier(name: str, prefix: str, of: str) -> Any:
    help = f"Identifies the {of} in all dataflows: {prefix}, country, region or 00, and a number."
    return columns.text(name, MANDATORY, help, example=f"{prefix}_AT_00_1", prefix=prefix)


def names(group: str, requirement: Requirement, local: str, english: str) -> tuple[Any, Any, Any]:
    """Declare the three columns of a name: the official one, its language and the English one."""
    return (
        columns.text(f"{group}_localName", requirement, "The official name.", example=local),
        columns.code(
            f"{group}_localNameLanguage",
            requirement,
            "The language of the official name.",
            example="deu",
            codelist=LANGUAGES,
        ),
        columns.text(
            f"{group}_nameEng",
            requirement,
            "The name in English, or else the official one in Latin letters.",
            example=english,
        ),
    )


def traffic(what: str, example: str) -> Any:
    return columns.integer("annualTrafficFlow", MANDATORY, f"{what} in a year.", example=example)


class Threshold(NamedTuple):
    """The size from which a source falls under the Directive."""

    attname: str
    least: int
    of: str

    @property
    def condition(self) -> Condition:
        """The condition that a source reaches it."""
        message = f"Under the Directive's threshold of {self.least:,} {self.of}."
        return Condition(self.attname, Q(**{f"{self.attname}__lt": self.least}), message, "below-threshold")


class Source(Row):
    """A noise source that the Directive requires to be mapped."""

    mandatory = True
    noun: ClassVar[str]
    threshold: ClassVar[Threshold]
    geometry: Any

    feature_id = common.feature_id()

    class Meta:
        abstract = True


class InspireFeature(Row):
    """A spatial object that has an INSPIRE identifier."""

    unique = (("feature_id",), ("inspire_namespace", "inspire_local_id"))

    inspire_local_id = columns.text(
        "inspireId_localId",
        MANDATORY,
        "The INSPIRE identifier, unique within its namespace. It may repeat the thematic identifier.",
        example="RD_AT_00_1",
    )
    inspire_namespace = columns.text(
        "inspireId_namespace", MANDATORY, "The provider's namespace for that identifier.", example="end_at"
    )
    inspire_version = columns.text(
        "inspireId_versionId", OPTIONAL, "The feature's version, if versions are kept.", example="1"
    )

    class Meta:
        abstract = True


class TransportSource(Source):
    conditions: ClassVar[tuple[Condition, ...]] = (
        required_when(
            "reference_dataset",
            filled("reference_object"),
            "linkToReferenceObject is given, so name the dataset that holds that object.",
        ),
    )

    reference_dataset = columns.text(
        "linkToReferenceDataset",
        OPTIONAL,
        "The metadata, service or download page of an INSPIRE transport network that has this source.",
        example="https://example.org/transport-network",
    )
    reference_object = columns.text(
        "linkToReferenceObject", OPTIONAL, "The source's identifier in that network.", example="link-4711"
    )

    class Meta:
        abstract = True


class Segment(InspireFeature, TransportSource):
    """A stretch of a major road or railway."""

    conditions = (
        *TransportSource.conditions,
        *(
            required_when(
                part,
                filled("local_name") | filled("language") | filled("english_name"),
                "A name has three parts: the official name, its language and the name in English.",
            )
            for part in NAME
        ),
    )

    length = columns.integer("length", MANDATORY, "The segment's real length in metres.", example="19731")
    geometry = columns.geometry("centrelineGeometry", MANDATORY, "The centre line.", shape=Shape.LINE)

    class Meta:
        abstract = True


class AgglomerationSource(InspireFeature, Source):
    """Urban areas of more than 100,000 inhabitants, and the kinds of noise source in each."""

    table_name = "AgglomerationSource"
    noun = "agglomeration"
    key = ("agglomeration_id",)
    threshold = Threshold("inhabitants", 100_000, "inhabitants")
    conditions = (threshold.condition,)
    column_order = ("feature_id", *key, *NAME, "size", "inhabitants", "applicable_sources", *INSPIRE_ID)

    agglomeration_id = identifier("agglomerationId_identifier", "AG", "agglomeration")
    local_name, language, english_name = names("agglomerationName", MANDATORY, "Wien", "Vienna")
    size = columns.decimal("size", MANDATORY, "The area in km².", example="414.8")
    inhabitants = columns.integer(
        "numberOfInhabitants", MANDATORY, "People who live within the boundary.", example="1862251"
    )
    applicable_sources = columns.code(
        "applicableSource",
        MANDATORY,
        "The kinds of source that exist here. Each needs a noise map and an action plan.",
        example="agglomerationRoad;agglomerationMajorRoad",
        codelist=AGGLOMERATION_SOURCES,
        many=True,
    )
    geometry = columns.geometry("geometry", MANDATORY, "The agglomeration's area.", shape=Shape.AREA)


class MajorAirportSource(TransportSource):
    """Civil airports with more than 50,000 movements a year."""

    table_name = "MajorAirportSource"
    noun = "major airport"
    key = ("icao_code",)
    unique = (("feature_id",),)
    threshold = Threshold("annual_traffic", 50_000, "movements a year")
    conditions = (*TransportSource.conditions, threshold.condition)
    column_order = ("feature_id", *key, *NAME, "annual_traffic", "geometry")

    icao_code = columns.text("ICAOCode", MANDATORY, "The airport's four-letter ICAO code.", example="LOWW")
    local_name, language, english_name = names("airportName", MANDATORY, "Flughafen Wien", "Vienna Airport")
    annual_traffic = traffic("Take-offs and landings", "226811")
    geometry = columns.geometry("geometry", MANDATORY, "A point on the airport.", shape=Shape.POINT)


class MajorRailwaySource(Segment):
    """Stretches of railway with more than 30,000 trains a year."""

    table_name = "MajorRailwaySource"
    noun = "major railway"
    key = ("rail_id",)
    threshold = Threshold("annual_traffic", 30_000, "trains a year")
    conditions = (*Segment.conditions, threshold.condition)
    column_order = ("feature_id", *key, "national_code", *NAME, "annual_traffic", "length", *LINK, "geometry")

    rail_id = identifier("railId_identifier", "RL", "railway segment")
    national_code = columns.text("railNationalCode", OPTIONAL, "The line's national number.", example="101")
    local_name, language, english_name = names("railName", OPTIONAL, "Westbahn", "Western Railway")
    annual_traffic = traffic("Train passages", "64000")


class MajorRoadSource(Segment):
    """Stretches of road with more than 3,000,000 vehicles a year."""

    table_name = "MajorRoadSource"
    noun = "major road"
    key = ("road_id",)
    threshold = Threshold("annual_traffic", 3_000_000, "vehicles a year")
    conditions = (*Segment.conditions, threshold.condition)
    column_order = (
        *("feature_id", *key, "national_code", *NAME, "european_code"),
        *("annual_traffic", "length", *LINK, "geometry"),
    )

    road_id = identifier("roadId_identifier", "RD", "road segment")
    national_code = columns.text("roadNationalCode", OPTIONAL, "The road's national number.", example="A1")
    local_name, language, english_name = names("roadName", OPTIONAL, "West Autobahn", "Western Motorway")
    european_code = columns.text("EURoadId", OPTIONAL, "The European road number.", example="E60")
    annual_traffic = traffic("Vehicle passages", "19345000")


def source_link(table: str) -> Any:
    """Declare the column by which voidables name their row of `table`."""
    help = f"The id of the row of {table} that these values belong to."
    return columns.integer(
        f"{table}_id", MANDATORY, help, example="1", feature_id=True, aliases=("primaryTable_id",)
    )


class SourceVoidables(Row):
    """INSPIRE properties of single sources. Leave it empty, and the defaults apply."""

    key = ("primary_id",)
    unique = (("feature_id",),)

    feature_id = common.feature_id()
    begin_lifespan_version = common.begin_lifespan_version()

    class Meta:
        abstract = True


class SegmentVoidables(SourceVoidables):
    """INSPIRE properties of single segments. Leave it empty, and the defaults apply."""

    column_order = ("feature_id", "valid_from", "in_network")

    valid_from = columns.datetime(
        "validFrom", OPTIONAL, "When the segment came into being.", example="2020-12-31T00:00:00Z"
    )
    in_network = columns.text(
        "inNetwork", OPTIONAL, "The INSPIRE network that the segment belongs to.", example="network-1"
    )

    class Meta:
        abstract = True


class MajorRailwaySourceVoidables(SegmentVoidables):
    table_name = "MajorRailwaySourceVoidables"
    links = (Link(("primary_id",), "MajorRailwaySource", ("feature_id",)),)

    primary_id = source_link("MajorRailwaySource")


class MajorRoadSourceVoidables(SegmentVoidables):
    table_name = "MajorRoadSourceVoidables"
    links = (Link(("primary_id",), "MajorRoadSource", ("feature_id",)),)

    primary_id = source_link("MajorRoadSource")


def _authority(part: str, help: str, example: str) -> Any:
    return columns.text(f"competentAuthority_{part}", OPTIONAL, help, example=example)


class ZoneVoidables(SourceVoidables):
    """INSPIRE properties of single areas. Leave it empty, and the defaults apply."""

    conditions: ClassVar[tuple[Condition, ...]] = (in_order("designated_from", "designated_to"),)
    column_order = (
        *("feature_id", "designated_from", "designated_to", "authority_contact", "authority_person"),
        *("authority_name", "authority_position", "authority_role", "legal_basis", "legal_basis_level"),
    )

    designated_from = columns.datetime(
        "designationPeriod_beginPosition",
        OPTIONAL,
        "When the area was designated in law.",
        example="2005-06-30T00:00:00Z",
    )
    designated_to = columns.datetime(
        "designationPeriod_endPosition", OPTIONAL, "When that ends.", example="2030-06-30T00:00:00Z"
    )
    authority_contact = _authority("contact", "How to reach the authority.", "noise@example.org")
    authority_person = _authority("indivName", "The responsible person there.", "Given name and surname")
    authority_name = _authority("orgName", "The authority in charge.", "City environment department")
    authority_position = _authority("posName", "That person's position.", "Head of unit")
    authority_role = columns.code(
        "competentAuthority_role",
        OPTIONAL,
        "The authority's role.",
        example="authority",
        codelist=PARTY_ROLES,
    )
    legal_basis = columns.url(
        "legalBasis_link", OPTIONAL, "The act that designates the area.", example=common.DIRECTIVE
    )
    legal_basis_level = columns.code(
        "legalBasis_level",
        OPTIONAL,
        "The level of that act.",
        example="national",
        codelist=LEGISLATION_LEVELS,
    )

    class Meta:
        abstract = True


class AgglomerationSourceVoidables(ZoneVoidables):
    table_name = "AgglomerationSourceVoidables"
    links = (Link(("primary_id",), "AgglomerationSource", ("feature_id",)),)

    primary_id = source_link("AgglomerationSource")
