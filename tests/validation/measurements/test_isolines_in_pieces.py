"""Isolines are joined across rows and windows, and their small gaps are repaired."""

import numpy as np
import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiLineString, Point, box

from dataflows.geometry import joined_rings
from tests.support.isolines import cut, in_pieces, raster_area
from tests.support.rows import delivery_of, filled, findings
from tests.support.spatial import LDEN, X, Y, here, messages, place, road_map, roads
from validation.measurements import isolines, layers
from validation.measurements.bands import area_at_or_above, is_measurable
from validation.repair.isolines import closed_isolines, isoline_mendings
from validation.repair.outcome import Cause

pytestmark = pytest.mark.django_db

SOUTH_EAST = LineString([(0, 0), (100, 0), (100, 100)])
NORTH_WEST = LineString([(0, 0.5), (0, 100), (99.7, 100)])


def line_layer(revision):
    table = delivery_of(revision).table(revision.dataset.name, LDEN)
    return layers.Layer(table, table.model.column("location_line"))


def repaired(contours):
    """Return the contours after the repair, and the numbers of the rows that it changed."""
    layer = line_layer(road_map(*contours))
    numbers = dict(layer.table.rows.values_list("pk", "row_number"))
    changed = {numbers[row]: shapely.from_wkb(wkb) for row, wkb in closed_isolines(layer)}
    after = [
        (category, shapely.transform(changed[number], lambda xy: xy - (X, Y)) if number in changed else line)
        for number, (category, line) in enumerate(contours, 1)
    ]
    return [contour for contour in after if contour[1] is not None], sorted(changed)


def shrink_windows(monkeypatch, size=600):
    for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
        monkeypatch.setattr(layers, name, size)


def test_each_gap_is_one_finding_with_its_length_and_the_other_row():
    island = MultiLineString([[(20, 20), (40, 20), (40, 40)], [(20, 22), (20, 40), (40, 40)]])
    delivered = road_map(("Lden55", SOUTH_EAST), ("Lden55", island), ("Lden55", NORTH_WEST))
    found = findings("isoline-not-closed", delivered)

    assert [(f.row_number, f.message, place(f), round(f.extent.length, 3)) for f in found] == [
        (2, "The line stops here, 2 m from the end of another part of this row.", (20, 20), 2),
        (1, "The line stops here, 0.5 m from the end of the line in row 3.", (0, 0), 0.5),
        (1, "The line stops here, 0.3 m from the end of the line in row 3.", (100, 100), 0.3),
    ]
    assert is_measurable(line_layer(delivered).table)


def test_lines_of_different_levels_are_not_joined():
    delivered = road_map(("Lden55", SOUTH_EAST), ("Lden60", NORTH_WEST))

    assert messages("isoline-not-closed", delivered) == 2 * ["The line stops here, 141 m from its other end."]
    assert not is_measurable(line_layer(delivered).table)


def test_all_gaps_are_counted_though_only_the_widest_are_listed(monkeypatch):
    monkeypatch.setattr(isolines, "CAP", 1)
    (found,) = findings("isoline-not-closed", road_map(("Lden55", SOUTH_EAST), ("Lden55", NORTH_WEST)))
    assert (round(found.extent.length, 3), found.group.count) == (0.5, 2)


@pytest.mark.parametrize("vast", [joined_rings.VAST_RING, 20])
def test_rings_enclose_windows_that_none_of_their_rows_meets(monkeypatch, vast):
    shrink_windows(monkeypatch, 150)
    monkeypatch.setattr(joined_rings, "VAST_RING", vast)
    rng = np.random.default_rng(0)
    outer, inner, island = Point(0, 0).buffer(2000, 12), Point(900, 0).buffer(900, 6), box(-900, 0, -600, 300)
    delivered = road_map(
        *(("Lden55", piece) for piece in cut(outer.exterior, rng, [0] * 46 + [0.5, 0.5])),
        *(("Lden60", piece) for piece in cut(inner.exterior, rng, [0] * 6)),
        ("Lden55", island.boundary),
    )
    layer = line_layer(delivered)
    road = roads(LineString([(-1500, 100), (1500, 100)]))

    assert any(not len(window.rows("Lden55")) for window in layer.windows())
    assert area_at_or_above(layer.table, 55) == pytest.approx(outer.area - island.area)
    assert area_at_or_above(layer.table, 60) == pytest.approx(inner.area)
    assert [round(f.extent.length, 3) for f in findings("isoline-not-closed", delivered)] == [0.5, 0.5]
    assert not findings("contours-overlap", delivered)
    assert [round(f.extent.length) for f in findings("source-not-covered", delivered, references=[road])] == [
        300
    ]


@pytest.mark.parametrize("seed", range(3))
def test_the_repair_leaves_no_gap_and_the_same_area(seed, monkeypatch):
    shrink_windows(monkeypatch)
    rng = np.random.default_rng(seed)
    area = raster_area(rng)
    pieces, gaps = in_pieces(area, rng, copies=3)
    contours = [("Lden55", MultiLineString(pieces[n : n + 2])) for n in range(0, len(pieces), 2)]
    before, after = (line_layer(road_map(*each)) for each in (contours, repaired(contours)[0]))

    assert {mending.cause: mending.count for mending in isoline_mendings(before)[0]} == {
        Cause.DUPLICATES: 3,
        Cause.GAPS: sum(gap > 0.1 for gap in gaps),
    }
    assert [area_at_or_above(layer.table, 55) for layer in (before, after)] == pytest.approx(2 * [area.area])
    assert isoline_mendings(after) == ([], [])
    assert not list(closed_isolines(after))


def test_the_repair_only_extends_lines_and_removes_what_adds_nothing():
    ring = box(200, 0, 300, 100).boundary
    contours = [
        ("Lden55", SOUTH_EAST),
        ("Lden55", NORTH_WEST),
        ("Lden55", ring),
        ("Lden55", ring.reverse()),
        ("Lden60", MultiLineString([ring, [(5, 5), (5, 5)]])),
        ("Lden65", LineString([(210, 10), (250, 10), (250, 50), (210, 50)])),
        ("Lden70", GeometryCollection([ring, Point(0, 0)])),
    ]
    mendings, left = isoline_mendings(line_layer(road_map(*contours)))
    after, changed = repaired(contours)

    assert [mending.text for mending in mendings] == [
        "1 line that is a single point is removed.",
        "1 geometry collection is replaced by its lines.",
        "1 line that repeats another of its level is removed.",
        "2 gaps of up to 0.5 m are closed with straight lines.",
    ]
    assert [sentence.partition(". ")[0] for sentence in left] == [f"1 gap of 40 m in {LDEN} stays open"]
    assert changed == [1, 2, 4, 5, 7]
    for (_, line), (_, extended) in zip(contours[:2], after, strict=False):
        old, new = here(line).coords[:], here(extended).coords[:]
        assert old in (new[1:], new[:-1])
    only_ring = MultiLineString([ring])
    assert after[2:] == [contours[2], ("Lden60", only_ring), contours[5], ("Lden70", only_ring)]
    assert messages("isoline-not-closed", road_map(*after)) == [
        "The line stops here, 40 m from its other end."
    ]


@pytest.mark.filterwarnings("ignore:invalid value encountered")
def test_a_line_with_an_unusable_coordinate_is_kept_when_its_row_is_repaired():
    broken = LineString([(500, 0), (float("nan"), 5), (500, 9)])
    contours = [("Lden55", MultiLineString([SOUTH_EAST, broken, NORTH_WEST]))]
    ((_, lines),), _ = repaired(contours)

    assert [len(line.coords) for line in lines.geoms] == [4, 3, 4]
    assert isoline_mendings(line_layer(road_map(*contours)))[1] == [
        f"A coordinate is not a usable number in 1 row of {LDEN}."
    ]


def outline(*sides):
    return LineString(box(*sides).exterior)


def test_lines_of_one_level_that_cross_overlap_and_their_ground_counts_once():
    lines = outline(0, 0, 100, 100), outline(60, 10, 160, 90), outline(160, 10, 200, 90)
    revision = road_map(*(("Lden55", line) for line in lines))
    assert messages("contours-overlap", revision) == [
        "Lden55 (row 2) crosses Lden55 (row 1), so that both enclose 3,200 m²."
    ]
    assert area_at_or_above(line_layer(revision).table, 55) == pytest.approx(18_000)


def test_outlines_of_bands_are_a_wrong_category_and_do_not_cross():
    inner = box(20, 20, 80, 80)
    bands = {"Lden5559": box(0, 0, 100, 100).difference(inner), "Lden6064": inner}
    rows = [{"category": code, "location_line": here(band.boundary)} for code, band in bands.items()]
    revision = filled("df4_8/major-roads", **{LDEN: rows})
    assert len(findings("category-mismatch", revision)) == 2
    assert not findings("contours-overlap", revision)
