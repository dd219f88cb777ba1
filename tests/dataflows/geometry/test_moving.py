"""Polygons keep GEOS's verdict when they are converted or rounded."""

from collections import Counter

import numpy as np
import pytest
import shapely

from dataflows.cells import crs
from dataflows.geometry import moving, near_vertices, wkb_paths
from dataflows.geometry.moving import Move, keep_contacts, made_valid, moved, rounded
from dataflows.geometry.shapes import read_shapes
from dataflows.geometry.validity import find_faults
from dataflows.geometry.wkb_paths import WkbPaths
from tests.support.touching import SYSTEMS, touching, valid_in_europe


def wkbs(shapes):
    return [shape.wkb for shape in shapes]


def faults(blobs):
    return Counter((fault.feature, fault.reason) for fault in find_faults(read_shapes(enumerate(blobs))))


def from_system(code):
    return crs.system(f"EPSG:{code}").to_stored.move


@pytest.mark.parametrize("code", SYSTEMS)
def test_a_conversion_keeps_the_verdict_and_the_faults_without_any_repair(code, monkeypatch):
    monkeypatch.setattr(moving, "repair", None)
    shapes, move = touching(code, 400, *SYSTEMS[code]), from_system(code)
    plain = WkbPaths(wkbs(shapes)).converted(move.convert)
    kept = moved(wkbs(shapes), move)

    verdicts = shapely.is_valid(shapes)
    assert (shapely.is_valid(shapely.from_wkb(plain)) != verdicts).sum() > 40
    assert shapely.is_valid(shapely.from_wkb(kept)).tolist() == verdicts.tolist()
    assert faults(kept).keys() == faults(wkbs(shapes)).keys()
    for before, after in zip(shapely.from_wkb(plain), shapely.from_wkb(kept), strict=True):
        assert {*map(tuple, shapely.get_coordinates(before))} <= {*map(tuple, shapely.get_coordinates(after))}


def test_shapes_without_contacts_keep_their_type_and_every_vertex(monkeypatch):
    monkeypatch.setattr(wkb_paths, "SLICE", 7)
    ring = shapely.Point(0, 0).buffer(900) - shapely.box(0, 0, 99, 99)
    texts = (
        "POLYGON ((0 0, 0 0, 5000 0, 5000 5000, 0 0))",
        "POLYGON ((0 0, 0 0, 0 0, 0 0))",
        "MULTIPOLYGON (EMPTY, ((0 0, 9 0, 9 9, 0 0)))",
        "GEOMETRYCOLLECTION (POINT (1 2), LINESTRING (0 0, 4 4), POLYGON ((0 0, 9 0, 9 9, 0 0)))",
    )
    shapes, move = [ring, *shapely.from_wkt(texts), ring], from_system(2154)
    expected = shapely.transform(shapes, lambda xy: move.convert(xy.T).T)
    assert moved(wkbs(shapes), move) == wkbs(expected)


def test_a_search_by_strips_gives_the_same_polygons(monkeypatch):
    drawn, move = wkbs(touching(3, 200, *SYSTEMS[4326])), from_system(4326)
    whole = moved(drawn, move)
    monkeypatch.setattr(near_vertices, "STRIP_VERTICES", 100)
    assert moved(drawn, move) == whole


def test_the_edge_gets_the_very_vertex_that_lay_on_it():
    shape = shapely.from_wkt("POLYGON ((0 45, 1 45, 1 46, 0 46, 0 45), (0.5 45, 0.6 45.1, 0.4 45.1, 0.5 45))")
    (kept,) = shapely.from_wkb(moved([shape.wkb], from_system(4326)))
    assert len(kept.exterior.coords) == 6 and kept.exterior.coords[1] == kept.interiors[0].coords[0]


@pytest.mark.parametrize("code", SYSTEMS)
def test_a_border_with_vertices_on_one_side_only_stays_shared(code):
    place, unit = SYSTEMS[code]
    sheet = shapely.box(0, 0, 4096, 4096)
    neighbours = [shapely.box(1024, 4096, 2048, 5000), shapely.box(1024, -99, 3072, 0).segmentize(16)]
    neighbours += [shapely.box(4096, 512, 5000, 1024), shapely.box(-99, 512, 0, 1024)]
    drawn, move = (
        wkbs(shapely.transform([sheet, *neighbours], lambda xy: xy / unit + place)),
        from_system(code),
    )
    plain = WkbPaths(drawn).converted(move.convert)

    sheet, *neighbours = shapely.from_wkb(plain)
    assert shapely.area(shapely.intersection(sheet, neighbours)).sum() > 1
    sheet, *neighbours = shapely.from_wkb(keep_contacts(drawn, plain, move, between_features=True))
    assert shapely.relate_pattern(sheet, neighbours, "F***1****").all()


def test_a_polygon_that_a_jump_in_the_conversion_breaks_is_repaired_unless_it_was_invalid():
    jump = Move(lambda points: points + np.array([[0], [3]]) * (points[0] > 10))
    valid = shapely.Polygon([(0, 0), (11, 0), (11, 1), (9, 1), (9, 2), (0, 2)])
    invalid = shapely.MultiPolygon([valid, shapely.Polygon([(0, 5), (1, 6), (1, 5), (0, 6)])])
    plain = WkbPaths(wkbs([valid, invalid])).converted(jump.convert)
    kept = moved(wkbs([valid, invalid]), jump)
    assert not shapely.from_wkb(plain[0]).is_valid and shapely.from_wkb(kept[0]).is_valid
    assert kept[1] == plain[1]


def test_an_edge_that_bends_by_kilometres_leaves_a_valid_polygon():
    shape = shapely.box(5, 45, 15, 50) - shapely.box(9.9, 45.02, 10.1, 45.5)
    (kept,) = shapely.from_wkb(moved([shape.wkb], from_system(4326)))
    assert kept.is_valid


@pytest.mark.parametrize(("in_degrees", "decimals"), [(False, 2), (True, 7), (True, 9)])
def test_rounding_keeps_valid_polygons_valid(in_degrees, decimals):
    random = np.random.default_rng(decimals)
    specks = shapely.buffer(
        shapely.points(random.uniform(0, 0.3, (20, 30, 2)) + (4e6, 3e6)), 0.03, quad_segs=2
    )
    blobs = wkbs([*valid_in_europe(decimals, 400), *shapely.union_all(specks, axis=1)])
    if in_degrees:
        blobs = moved(blobs, crs.to_degrees().move)
    plain = shapely.transform(shapely.from_wkb(blobs), lambda xy: xy.round(decimals))
    assert not shapely.is_valid(plain).all()
    assert shapely.is_valid(shapely.from_wkb(rounded(blobs, decimals))).all()


def test_only_the_vertices_at_a_contact_keep_their_decimals():
    shell = "(0.001 0.001, 9.001 0.001, 9.001 9.001, 0.001 9.001, 0.001 0.001)"
    shapes = shapely.from_wkt([f"POLYGON ({shell}, (4 0.002, 5.001 1, 3 1, 4 0.002))", "POINT (0.001 0.001)"])
    assert [shape.wkt for shape in shapely.from_wkb(rounded(wkbs(shapes), 2))] == [
        "POLYGON ((0.001 0.001, 9.001 0.001, 9 9, 0 9, 0.001 0.001), (4 0.002, 5 1, 3 1, 4 0.002))",
        "POINT (0 0)",
    ]


def test_only_invalid_polygons_are_made_valid(monkeypatch):
    monkeypatch.setattr(moving, "BATCH_FEATURES", 2)
    bow_tie, flat = shapely.from_wkt(
        ["POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", "POLYGON ((0 0, 1 0, 2 0, 0 0))"]
    )
    sound = wkbs([shapely.box(0, 0, 1, 1), shapely.Point(1, 1), shapely.LineString([(0, 0), (1, 1)])])
    *same, halves, nothing = made_valid([*sound, bow_tie.wkb, flat.wkb])
    assert same == sound and shapely.from_wkb(halves).area == 2 and shapely.from_wkb(nothing).is_empty
