"""Poland's own coding rules for the packages of its source managers. Overlaps have the common rule."""

from dataflows.profiles.poland import checks
from dataflows.profiles.poland.names import FOURTH_ROUND
from validation.findings import Level
from validation.rule import Rule
from validation.rules.declared.notes import reports_notes

RULES_OF_POLAND = "Poland's coding rules for data reported to the Commission and the EEA"

for _rule in (
    Rule(
        checks.FILE_NAME,
        Level.WARNING,
        "A file of a Polish package is misnamed",
        "A name joins PL_a, the dataflow, the year, ag, rd, rl or ar, and the TERYT and IDZ codes or the "
        "ICAO code. Shapefiles add Location, or NoiseContourMap and the indicator.",
        "Rename it like PL_a_DF4_8_2022_rd_020201_NoiseContourMap_Lden.",
        f"{RULES_OF_POLAND}, tables 1, 9 and 10",
    ),
    Rule(
        checks.INCOMPLETE,
        Level.ERROR,
        "A Polish package lacks a part",
        "A package holds a workbook, a Location shapefile and, for major sources, contour maps of Lden and "
        "Lnight.",
        "Add the missing part to the ZIP.",
        f"{RULES_OF_POLAND}, table 1",
    ),
    Rule(
        checks.IDENTIFIER,
        Level.ERROR,
        "An identifier does not follow Poland's scheme",
        "It begins with the TERYT code of a voivodeship and a powiat (00 for all of them) and the manager's "
        "IDZ, which agree with the package's name. Roads and railways add their route and section, with "
        "three digits each. A road may have a running number of five digits only in files dated before "
        f"{FOURTH_ROUND}. Whether the powiat exists is not checked.",
        "Correct it in the workbook and in all shapefiles, as in 000001_002001.",
        f"{RULES_OF_POLAND}, chapter 3",
    ),
    Rule(
        checks.DIFFER,
        Level.ERROR,
        "The workbook and the shapefiles name different sources",
        "Each source has one identifier, which is the same in all files of the package.",
        "Add the missing source, or correct its identifier.",
        f"{RULES_OF_POLAND}, section 3.3",
    ),
    Rule(
        checks.ATTRIBUTES,
        Level.ERROR,
        "A shapefile is not laid out as Poland requires",
        "Each shapefile has a fixed set of attributes. The country is PL, the reporting entity is a, and "
        "contours are polygons.",
        "Add or correct the attribute.",
        f"{RULES_OF_POLAND}, tables 7 and 8",
    ),
    Rule(
        checks.CRS,
        Level.WARNING,
        "A shapefile is in neither PL-1992 nor PL-2000",
        "Poland allows only its two national coordinate systems. The shapes were converted all the same.",
        "Save it in EPSG:2180, or in the zone of PL-2000 (EPSG:2176 to 2179).",
        f"{RULES_OF_POLAND}, section 4.1",
    ),
):
    reports_notes(_rule, "df1_5", "df4_8")

for _rule in (
    Rule(
        checks.LEVEL_MISSING,
        Level.ERROR,
        "A mandatory level is missing from a Polish contour map",
        "The Lden map of a major road, railway or airport has the values 55 and 65.",
        "Add the polygon.",
        f"{RULES_OF_POLAND}, tables 6 and 8",
    ),
    Rule(
        checks.BAND_REPEATED,
        Level.ERROR,
        "A band is split over several features",
        "In a Polish contour map, each band of a source is a single feature, which may have many parts.",
        "Dissolve the features by identifier and NoiseVal.",
        f"{RULES_OF_POLAND}, section 4.1",
    ),
):
    reports_notes(_rule, "df4_8")
