"""What a repair makes of each kind of fault, and that the preview foretells it."""

import numpy as np
import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiPolygon, Point, Polygon, box
from shapely.affinity import translate

from dataflows.errors import Refused
from dataflows.geometry import resolving
from dataflows.repair_undo import undo_repair
from tests.support.rows import delivery_of, filled, findings
from tests.support.spatial import BOW_TIE, LDEN, PINCHED, agglomerations, contour_rows, here, road_map
from validation.engine import judge
from validation.findings import Stage
from validation.measurements import layers
from validation.repair.outcome import REPAIRABLE
from validation.repair.preview import preview
from validation.repair.readiness import is_measured
from validation.repair.repairing import AreaChanged, repair_geometries

pytestmark = pytest.mark.django_db

CODES = "Lden5559", "Lden6064", "Lden6569"


def rows_of(revision, table=LDEN):
    return list(revision.rows(revision.dataset.schema.table(table)).order_by("row_number"))


def shape_of(row):
    return shapely.from_wkb(bytes(row.location_area.wkb))


def geometry_findings(revision):
    delivery = delivery_of(revision)
    codes = {code for stage in Stage for code, *_ in judge(delivery, stage).groups}
    return codes & {*REPAIRABLE, "geometry-type"}


def test_invalid_polygons_keep_their_area_and_sound_rows_are_left_alone():
    spiked = Polygon([(0, 0), (10, 0), (10, 5), (30, 5), (10, 5), (10, 10), (0, 10)])
    wound_twice = Polygon([(0, 0), (30, 0), (30, 20), (10, 20), (10, 10), (20, 10), (20, 30), (0, 30)])
    collection = GeometryCollection([box(0, 0, 5, 5), GeometryCollection([LineString([(7, 7), (9, 9)])])])
    flat = Polygon([(0, 0), (5, 0), (9, 0)])
    shapes = BOW_TIE, spiked, wound_twice, collection, box(0, 0, 1, 1), flat
    before = road_map(*(("Lden5559", translate(shape, 200 * n)) for n, shape in enumerate(shapes)))

    repair = repair_geometries(before.dataset)

    assert [(row.row_number, row.area_before, row.area_after) for row in repair.rows] == [
        (1, 0, 5000),
        (2, 100, 100),
        (3, 900, 800),
        (4, 25, 25),
        (6, 0, 0),
    ]
    assert repair.revision.summary == "Repaired 5 geometries: 1,025 m² before, 5,925 m² after"
    rows = rows_of(repair.revision)
    assert [row.location_area.geom_type for row in rows] == [*["MultiPolygon"] * 4, "Polygon"]
    assert {row.category for row in rows} == {"Lden5559"}
    assert not geometry_findings(repair.revision)
    assert findings("geometry-invalid", before)
    with pytest.raises(Refused, match="nothing to repair"):
        repair_geometries(before.dataset)
    assert before.dataset.head() == repair.revision


def test_sources_may_overlap_and_one_without_area_stays_as_a_row():
    before = agglomerations(*map(here, (BOW_TIE, box(0, 0, 100, 100), Polygon([(0, 0), (5, 0), (9, 0)]))))
    rows = rows_of(repair_geometries(before.dataset).revision, "AgglomerationSource")
    assert [row.geometry and row.geometry.area for row in rows] == [5000, 10_000, None]


def wavy_levels():
    """The areas at or above three levels along a winding road."""
    road = LineString([(x, 80 * np.sin(x / 150)) for x in range(0, 2000, 20)])
    houses = shapely.union_all([box(x, 95, x + 12, 107) for x in range(50, 2000, 90)])
    return [road.buffer(width, quad_segs=4).difference(houses) for width in (120, 60, 20)]


def as_bands(levels):
    return [outer.difference(inner) for outer, inner in zip(levels, [*levels[1:], Polygon()], strict=True)]


def in_sheets(area):
    return [area & box(x, -500, x + 300, 500) for x in range(-200, 2200, 300)]


FORMS = {
    "stacked": lambda levels: list(zip(CODES, levels, strict=True)),
    "simplified": lambda levels: [
        (code, band.simplify(0.2 + 0.3 * n))
        for n, (code, band) in enumerate(zip(CODES, as_bands(levels), strict=True))
    ],
    "shifted in sheets": lambda levels: [
        (code, translate(sheet, 0, 4 * n))
        for n, (code, band) in enumerate(zip(CODES, as_bands(levels), strict=True))
        for sheet in in_sheets(band)
    ],
    "sheets in one row": lambda levels: [
        (code, MultiPolygon(list(shapely.get_parts(in_sheets(band)))))
        for code, band in zip(CODES, as_bands(levels), strict=True)
    ],
}


@pytest.mark.parametrize("windows", ["one window", "many windows"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_mended_with_the_area_that_the_preview_gives(form, windows, monkeypatch):
    if windows == "many windows":
        for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
            monkeypatch.setattr(layers, name, 5000)
    contours = FORMS[form](wavy_levels())
    before = road_map(*contours)
    foretold = preview(before)

    repair = repair_geometries(before.dataset)

    assert not geometry_findings(repair.revision)
    assert repair.outcome.mendings == foretold.mendings
    assert form == "sheets in one row" or repair.revision.summary.endswith("at or above each level")
    rows, above = rows_of(repair.revision), Polygon()
    for level, expected in zip(repair.outcome.levels[::-1], foretold.levels[::-1], strict=True):
        drawn = shapely.union_all(
            [
                here(part)
                for code, shape in contours
                if code == level.category
                for part in shapely.get_parts(shape)
            ]
        )
        band, above = drawn.difference(above), above.union(drawn)
        mended = [shape_of(row) for row in rows if row.category == level.category]
        assert shapely.is_valid(mended).all()
        assert shapely.union_all(mended).symmetric_difference(band).area < 0.1
        assert (level.after, expected.after) == pytest.approx((band.area, band.area), abs=0.5)
        assert (level.at_or_above_before, level.at_or_above_after) == pytest.approx(
            (above.area,) * 2, abs=0.5
        )


def test_windows_leave_no_seams_and_vertices_stay_where_they_were(monkeypatch):
    for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
        monkeypatch.setattr(layers, name, 3000)
    levels = wavy_levels()
    before = road_map(*zip(CODES, levels, strict=True))
    assert len(layers.windows_of(next(t for t in delivery_of(before).tables() if t.count))) > 4
    rows = rows_of(repair_geometries(before.dataset).revision)
    for row, band in zip(rows, as_bands(list(map(here, levels))), strict=True):
        mended = shape_of(row)
        assert shapely.get_num_geometries(mended) == shapely.get_num_geometries(band)
        assert set(map(tuple, shapely.get_coordinates(mended))) == set(
            map(tuple, shapely.get_coordinates(band))
        )


def test_a_row_that_loses_nothing_stays_the_same_row():
    ring = box(0, 0, 100, 100).difference(box(10, 10, 90, 90))  # its box holds the overlap
    before = road_map(
        ("Lden5559", ring), ("Lden5559", box(20, 20, 50, 50)), ("Lden6064", box(40, 40, 60, 60))
    )
    repair = repair_geometries(before.dataset)
    assert [(row.row_number, row.area_after) for row in repair.rows] == [(2, 800)]
    assert [new.pk == old.pk for new, old in zip(rows_of(repair.revision), rows_of(before), strict=True)] == [
        True,
        False,
        True,
    ]


def test_rows_keep_their_cells_and_voidables_and_a_duplicate_goes_with_its_own():
    square = box(0, 0, 100, 100)
    rows = contour_rows(("Lden5559", square), ("Lden5559", square), ("Lden6064", translate(PINCHED, 90)))
    source = "majorRoadsIncludingAgglomeration"
    before = filled(
        "df4_8/major-roads",
        **{LDEN: [row | {"feature_id": n, "source": source} for n, row in enumerate(rows, 7)]},
        Voidables=[{"primary_table": LDEN, "primary_id": n} for n in (7, 8, 9)],
    )

    repair = repair_geometries(before.dataset)

    assert [each.cause for each in repair.outcome.mendings] == [
        "self-touching",
        "duplicates",
        "overlaps",
        "emptied",
    ]
    assert [(r.feature_id, r.source, r.location_area.area) for r in rows_of(repair.revision)] == [
        (7, source, 9900),
        (9, source, 200),
    ]
    assert [row.primary_id for row in rows_of(repair.revision, "Voidables")] == [7, 9]
    undone = undo_repair(repair.revision)
    assert [shape_of(row) for row in rows_of(undone)] == [shape_of(row) for row in rows_of(before)]
    assert len(rows_of(undone, "Voidables")) == 3


def test_overlaps_stay_while_a_category_in_them_is_unknown():
    before = road_map(("Lden5559", box(0, 0, 100, 100)), ("very loud", Point(50, 50).buffer(9)))
    assert "they are no bands of the table: very loud" in preview(before).left[0]
    with pytest.raises(Refused, match="very loud"):
        repair_geometries(before.dataset)


def test_a_repair_that_would_lose_area_changes_nothing(monkeypatch):
    before = road_map(("Lden5559", box(0, 0, 100, 100)), ("Lden6064", box(40, 40, 160, 60)))
    monkeypatch.setattr(resolving, "repair", lambda shapes: shapes.select(shapes.areas < 0))
    with pytest.raises(AreaChanged, match="from 11,200 to 2,400 m²"):
        repair_geometries(before.dataset)
    assert before.dataset.head() == before


def test_small_gaps_in_isolines_are_closed_and_a_wide_one_is_named():
    halves = LineString([(0, 0.5), (0, 90), (90, 90)]), LineString([(0, 0), (90, 0), (90, 89.5)])
    wide_open = LineString([(10, 10), (150, 10), (50, 50)])
    before = road_map(*(("Lden55", half) for half in halves), ("Lden60", wide_open))

    repair = repair_geometries(before.dataset)

    assert [(each.cause, each.count) for each in repair.outcome.mendings] == [("gaps", 2)]
    assert "gap of 57 m" in repair.outcome.left[0]
    assert repair.outcome.levels[0].at_or_above_after == pytest.approx(8100)
    assert [f.row_number for f in findings("isoline-not-closed", repair.revision)] == [3]
    assert geometry_findings(repair.revision) == {"isoline-not-closed"}


def test_misplaced_rings_keep_their_area_even_beyond_the_box_of_their_shell():
    stray = Polygon(box(0, 0, 100, 100).exterior, [box(900, 0, 950, 50).exterior])
    inside_out = Polygon(box(40, 240, 60, 260).exterior, [box(0, 200, 100, 300).exterior])
    repair = repair_geometries(road_map(("Lden5559", stray), ("Lden6064", inside_out)).dataset)
    assert [row.location_area.area for row in rows_of(repair.revision)] == [12_500, 9600]
    assert [level.after for level in repair.outcome.levels] == pytest.approx([12_500, 9600])


def test_stacked_bands_with_reversed_categories_are_named_and_not_deleted():
    before = road_map(*zip(CODES[::-1], wavy_levels(), strict=True))
    (found,) = findings("contour-bands-stacked", before)
    assert "categories look reversed: Lden5559 and Lden6064 lie wholly under" in found.message
    assert geometry_findings(before) == {"contour-bands-stacked"}
    with pytest.raises(Refused, match="nothing would be left of Lden5559, Lden6064"):
        repair_geometries(before.dataset)


def test_the_preview_says_when_one_band_would_be_lost():
    before = road_map(("Lden5559", box(10, 10, 20, 20)), ("Lden6064", box(0, 0, 100, 100)))
    assert "All of Lden5559 lies under louder bands" in preview(before).mendings[-1].text


def test_a_bow_tie_with_a_vertex_in_its_knot_keeps_both_halves():
    knotted = Polygon([(0, 0), (5, 5), (10, 10), (10, 0), (5, 5), (0, 10)])
    (row,) = rows_of(repair_geometries(road_map(("Lden5559", knotted)).dataset).revision)
    assert (row.location_area.valid, row.location_area.area) == (True, 50)


def in_one_polygon(area):
    """All rings in one polygon, as a naive conversion from ArcGIS's JSON leaves them."""
    first, *others = shapely.get_rings(shapely.get_parts(area))
    return Polygon(first, others)


@pytest.mark.parametrize("windows", ["one window", "many windows"])
def test_parts_written_as_holes_are_judged_and_mended_at_once(windows, monkeypatch):
    if windows == "many windows":
        for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
            monkeypatch.setattr(layers, name, 5000)
    levels = [shapely.union(level, translate(level, 0, 3000)) for level in wavy_levels()]
    before = road_map(*zip(CODES, map(in_one_polygon, levels), strict=True))
    assert not is_measured(before)
    assert geometry_findings(before) == {"geometry-invalid", "contour-bands-stacked"}
    assert is_measured(before)
    foretold = preview(before)

    repair = repair_geometries(before.dataset)

    assert not geometry_findings(repair.revision)
    bands, above = shapely.area(as_bands(levels)), shapely.area(levels)
    assert [shape_of(row).area for row in rows_of(repair.revision)] == pytest.approx(bands)
    for outcome in foretold, repair.outcome:
        assert [level.after for level in outcome.levels] == pytest.approx(bands)
        assert [level.at_or_above_after for level in outcome.levels] == pytest.approx(above)


def test_the_preview_counts_touching_rings_as_the_finding_does():
    knotted = Polygon([(0, 0), (5, 5), (10, 10), (10, 0), (5, 5), (0, 10)])
    before = road_map(("Lden5559", knotted), ("Lden6064", translate(PINCHED, 90)))
    (found,), (mending,) = findings("geometry-invalid", before), preview(before).mendings
    assert "at 2 places" in found.message
    assert mending.text == "Rings are divided where they touch, at 2 places."


def test_a_part_written_as_a_hole_keeps_its_own_hole_within_the_box_of_the_first():
    corner = box(0, 0, 100, 100).difference(box(20, 20, 100, 100))
    area = MultiPolygon([corner, box(40, 40, 90, 90).difference(box(50, 50, 60, 60))])
    (row,) = rows_of(repair_geometries(road_map(("Lden5559", in_one_polygon(area))).dataset).revision)
    assert shape_of(row).equals(here(area))
