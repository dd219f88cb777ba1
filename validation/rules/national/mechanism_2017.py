"""The checks of the 2017 reporting mechanism, for deliveries that still come in its formats.

Its other checks are today's too: types, thresholds, mandatory values, duplicates, territory and topology.
"""

from collections.abc import Iterator

import numpy as np
import shapely
from django.contrib.gis.db.models.functions import AsWKB
from django.db.models import Q

from dataflows.models.df1_5_sources import MajorRailwaySource, MajorRoadSource, Source
from dataflows.profiles import level_contours, sources
from dataflows.profiles.mechanism_2017 import checks
from dataflows.profiles.sources import JOINED, SHAPES_ONLY, TABLE_ONLY
from validation.delivery import Table
from validation.findings import Case, Found, Level
from validation.rule import Rule
from validation.rules.declared.notes import reports_notes

GUIDE = "DF1_5 delivery guide of 2017"

for _rule in (
    Rule(
        checks.RANGE,
        Level.WARNING,
        "A value is outside the range of the 2017 form",
        "A text is longer than its field, a reporting entity is not one small letter, or a coordinate is "
        "not in decimal degrees.",
        "Correct the cell. Longitude is X and latitude is Y.",
        f"{GUIDE}, chapters 4 and 9",
    ),
    Rule(
        checks.CODE,
        Level.WARNING,
        "A unique code does not follow the 2017 convention",
        "A code joins your country, the row's reporting entity, and ag, rd or rl with a number, as in "
        "AT_a_rd00027. Roads and railways have five digits.",
        "Correct the code in both the workbook and the shapefile.",
        f"{GUIDE}, chapters 4 and 9",
    ),
    Rule(
        sources.VALUES_DIFFER,
        Level.WARNING,
        "The workbook and the shapefile disagree",
        "Both give a value for the same source, and the values differ. The workbook's was taken.",
        "Make them agree, or leave the attribute out of the shapefile.",
        f"{GUIDE}, section 5.2",
    ),
    Rule(
        checks.FILE_NAME,
        Level.WARNING,
        "A file is not named by the 2017 convention",
        "Workbooks are named like AT_a_DF1_5_2015_del or AT_a_DF1_5_2015_upd160905, and shapefiles like "
        "AT_a_Agg_Areas, AT_a_Mroad_Source, AT_a_Mrail_Source and AT_a_Mair_Source.",
        "Rename the file.",
        f"{GUIDE}, chapter 8",
    ),
    Rule(
        checks.METADATA,
        Level.WARNING,
        "A 2017 file's metadata is missing or incomplete",
        "The workbook needs a document in English with its reference year, organisation, contact, census "
        "year, traffic year and constraints. Each shapefile needs one with a description, its year, "
        "organisation, contact, ownership, use rights, accuracy, coordinate system, methodology and source. "
        "Text, XML, HTML, .docx and .odt are searched for these headings. Of a PDF or a .doc only the "
        "presence is checked.",
        "Upload it in one ZIP with the data. Name it after the file that it describes, or “metadata”.",
        f"{GUIDE}, chapters 7 and 9",
    ),
):
    reports_notes(_rule, "df1_5")

reports_notes(
    Rule(
        checks.INCOMPLETE,
        Level.ERROR,
        "A shapefile lacks one of its parts",
        "A shapefile is four files of one name: .shp, .dbf, .shx and .prj.",
        "Upload all four in one ZIP.",
        f"{GUIDE}, section 5.1",
    ),
    "df1_5",
    "df4_8",
)
reports_notes(
    Rule(
        level_contours.BAND_SKIPPED,
        Level.ERROR,
        "A contour seems wider than 5 dB",
        "The file gives only each area's lowest level, and skips a band. An area for 55 to 65 dB cannot be "
        "split afterwards, so it was filed under its lowest band.",
        "Make contours for every 5 dB band. `noiseport contours` makes them from the calculation grid.",
        "DF4_8 reporting guidelines, annex 1",
    ),
    "df4_8",
)

UNMATCHED = Rule(
    "legacy-code-unmatched",
    Level.ERROR,
    "A source is in only one of workbook and shapefile",
    "The 2017 workbook and shapefile are joined on their unique codes, and this code is in only one of them.",
    "Use the same codes in both files, and upload them again.",
    f"{GUIDE}, chapter 9",
)


@UNMATCHED.on_tables(Source)
def unmatched(table: Table) -> Iterator[Found]:
    """Flag the sources that are in only one of workbook and shapefile.

    It is silent until both kinds of file have come, since either may hold all that is needed.
    """
    lacks = {TABLE_ONLY: "No shapefile has this code.", SHAPES_ONLY: "No workbook has this code."}
    for own, other in ((TABLE_ONLY, SHAPES_ONLY), (SHAPES_ONLY, TABLE_ONLY)):
        if table.rows.filter(Q(sheet__endswith=other) | Q(sheet__contains=JOINED)).exists():
            yield table.flag(table.rows.filter(sheet__endswith=own), table.model.key[0], lacks[own])


TOUCHING, NEAR = 0.1, 5  # metres

NETWORK_GAP = Rule(
    "legacy-network-gap",
    Level.WARNING,
    "A line stops just short of the network",
    f"Lines of a 2017 shapefile should meet at their nodes. This end lies within {NEAR} m of another line, "
    f"and touches none to within {TOUCHING} m.",
    "Snap the end to the other line, unless the two really do not meet.",
    f"{GUIDE}, chapter 9",
)


@NETWORK_GAP.on_tables(MajorRoadSource, MajorRailwaySource)
def network_gaps(table: Table) -> Iterator[Found]:
    drawn = table.rows.filter(Q(sheet__endswith=SHAPES_ONLY) | Q(sheet__contains=JOINED)).exclude(
        geometry=None
    )
    rows = list(drawn.order_by("pk").values_list("pk", AsWKB("geometry")))
    shapes = shapely.from_wkb(np.array([bytes(wkb) for _, wkb in rows], dtype=object), on_invalid="ignore")
    lines, owners = shapely.get_parts(shapes, return_index=True)
    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    end, other = shapely.STRtree(lines).query(ends, predicate="dwithin", distance=NEAR)
    apart = end % max(len(lines), 1) != other
    gaps = np.full(len(ends), np.inf)
    np.minimum.at(gaps, end[apart], shapely.distance(ends[end[apart]], lines[other[apart]]))
    cases = (
        Case(
            f"The line ends {gaps[n]:.1f} m from another.",
            rows[owners[n % len(lines)]][0],
            location=(ends[n].x, ends[n].y),
        )
        for n in np.flatnonzero((gaps > TOUCHING) & (gaps <= NEAR))
    )
    yield table.found(cases, "geometry")
