"""The four tables of noise sources in the 2017 reporting mechanism, and where each field goes today."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dataflows.catalogue import DATASETS
from dataflows.profiles.listings import spellings_from
from dataflows.schema.tables import Row


class SourceField(NamedTuple):
    """A column of a 2017 table."""

    name: str
    attname: str = ""  # none: today's table has no place for it
    titles: str = ""  # its other names, in the workbook's labels and in shapefiles
    longest: int = 255
    between: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class SourceForm:
    """The 2017 table and shapefile of one kind of source."""

    dataset: str
    sheet: str
    shapefile: str  # how the shapefile's name ends
    letters: str  # of its unique codes: "rd" in AT_a_rd00001
    fields: tuple[SourceField, ...]  # the unique code comes first

    @property
    def code(self) -> SourceField:
        """The field of the unique code."""
        return self.fields[0]

    @property
    def table(self) -> type[Row]:
        """Today's table for this kind of source."""
        return DATASETS[self.dataset].main_table

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The fields' names by their folded titles."""
        cut = [field.name[:10] for field in self.fields]  # as a shapefile has them, if that is unambiguous
        return spellings_from(
            **{
                field.name: f"{field.titles},{short if cut.count(short) == 1 else ''}"
                for field, short in zip(self.fields, cut, strict=True)
            }
        )


ENTITY = SourceField("ReportingEntityUniqueCode", titles="RepEntUnCD,RepEnCD,RpEnt_CD", longest=1)
COUNTRY = SourceField("CountryCode", titles="CTRYID,CTRY_CD")
LONGITUDE, LATITUDE = (-90, 90), (0, 90)
AIRPORT_X = SourceField("LocAirNodeX", titles="Airport X coordinate", between=LONGITUDE)
AIRPORT_Y = SourceField("LocAirNodeY", titles="Airport Y coordinate", between=LATITUDE)
AIRPORT_CRS = SourceField("LocAirCoordSystem", titles="Coordinated system")


def _segment(kind: str) -> tuple[SourceField, ...]:
    return (
        SourceField("AnnualTrafficFlow", "annual_traffic"),
        SourceField("Length", "length", "Length (m)"),
        *(
            SourceField(
                f"Loc{kind}{end}Node{axis}{n}", titles=f"{kind} {end} Node ({axis}{n})", between=between
            )
            for end, n in (("Start", 1), ("End", 2))
            for axis, between in (("X", LONGITUDE), ("Y", LATITUDE))
        ),
        SourceField(f"Loc{kind}CoordSystem", titles="Coordinated system"),
    )


AGGLOMERATIONS = SourceForm(
    "df1_5/agglomerations",
    "DF_1_5_Aggl",
    "Agg_Areas",
    "ag",
    (
        SourceField("UniqueAgglomerationId", "agglomeration_id", "UnAgglID,UnAggID"),
        ENTITY,
        COUNTRY,
        SourceField("AgglomerationName", "local_name", "AgglName"),
        SourceField("NumberOfInhabitants", "inhabitants"),
        SourceField("Size", "size", "Size (km2),Size (km²)"),
        SourceField("LocLAU2Codes", titles="Localisation LAU 2 codes", longest=32_767),
    ),
)
ROADS = SourceForm(
    "df1_5/major-roads",
    "DF_1_5_MRoad",
    "Mroad_Source",
    "rd",
    (
        SourceField("UniqueRoadId", "road_id", "UnRoadID"),
        ENTITY,
        COUNTRY,
        SourceField("EURoadId", "european_code", longest=4),
        SourceField("NationalRoadID", "national_code", longest=50),
        SourceField("NationalRoadName", "local_name"),
        *_segment("Road"),
    ),
)
RAILWAYS = SourceForm(
    "df1_5/major-railways",
    "DF_1_5_MRail",
    "Mrail_Source",
    "rl",
    (
        SourceField("UniqueRailID", "rail_id", "UnRailID"),
        ENTITY,
        COUNTRY,
        SourceField("NationalRailID1", "national_code", longest=50),
        SourceField("NationalRailID2", longest=50),
        SourceField("NationalRailName", "local_name"),
        *_segment("Rail"),
    ),
)
AIRPORTS = SourceForm(
    "df1_5/major-airports",
    "DF_1_5_MAir",
    "Mair_Source",
    "ar",
    (
        SourceField("ICAOCode", "icao_code", "ICAO"),
        ENTITY,
        COUNTRY,
        SourceField("AirportName", "local_name"),
        SourceField("AnnualTraffic", "annual_traffic"),
        AIRPORT_X,
        AIRPORT_Y,
        AIRPORT_CRS,
    ),
)
FORMS = (AGGLOMERATIONS, ROADS, RAILWAYS, AIRPORTS)
