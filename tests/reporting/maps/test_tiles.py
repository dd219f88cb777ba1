"""Rows in, tiles out. GDAL reads the tiles, and GEOS says what should be in them."""

import math
from contextlib import suppress
from uuid import uuid4

import numpy as np
import pytest
import shapely
from django.contrib.gis.gdal import DataSource, GDALException

from dataflows import revisions
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.maps import drawing, grid, preparing, tiles
from reporting.maps.models import Piece, Tileset
from tests.support.contour_maps import LDEN, LNIGHT, contour, square
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

CORNER = (4_808_704, 2_801_664)  # where four of the finest tiles meet
X, Y = CORNER


def drawn(dataset="df4_8/major-airports", table=LDEN, *, rows, country="AT"):
    revision = filled(dataset, country, **{table: rows})
    preparing.prepare(revision)
    runner.run_all()
    return revision, revision.dataset.schema.table(table)


def features_in(path):
    with suppress(GDALException):  # GDAL counts the features that lie in the margin, and then skips them
        yield from DataSource(path)["layer"]


@pytest.fixture
def seen(tmp_path):
    def read(sources, zoom):
        """Each category's shapes in metres, from all the tiles of a zoom, without their margins."""
        sets, found = list(tiles.tilesets(sources).values_list("pk", flat=True)), {}
        side, units = grid.tile_side(zoom), grid.units(zoom)
        for x, y in set(Piece.objects.filter(tileset__in=sets, zoom=zoom).values_list("x", "y")):
            path = tmp_path / f"{uuid4().hex}.mvt"
            path.write_bytes(tiles.tile(sets, "layer", zoom, x, y))
            west, south = grid.WEST + x * side, grid.NORTH - (y + 1) * side
            for feature in features_in(path):
                shape = shapely.from_wkb(bytes(feature.geom.wkb))
                shape = shapely.affinity.affine_transform(
                    shape, [side / units, 0, 0, side / units, west, south]
                )
                shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
                category = feature.get("category") if "category" in feature.fields else None
                found.setdefault(category, []).append(
                    shape & shapely.box(west, south, west + side, south + side)
                )
        return {category: shapely.union_all(shapes) for category, shapes in found.items()}

    return read


def blobs(seed):
    """A ragged multipolygon with holes, several tiles wide."""
    rng = np.random.default_rng(seed)
    discs = shapely.buffer(
        shapely.points(rng.uniform(-6000, 6000, (70, 2)) + CORNER), rng.uniform(30, 1500, 70)
    )
    return shapely.union_all(discs[:45]) - shapely.union_all(discs[45:])


@pytest.mark.parametrize("seed", range(3))
def test_tiles_put_together_give_the_band_back(seen, seed):
    band = blobs(seed)
    source = drawn(rows=[contour("Lden5559", band)])

    for zoom, metres in {12: 0.25, 11: 10, 9: 40}.items():
        assert (seen([source], zoom)["Lden5559"] ^ band).area < metres * band.length / 2


def test_a_tile_inside_a_hole_is_not_stored_and_one_inside_the_band_is_full():
    source = drawn(rows=[contour("Lden5559", square(CORNER, 40_000) - square(CORNER, 9000))])
    column, row = map(round, grid.position(grid.FINEST, X, Y))

    assert not Piece.objects.filter(zoom=grid.FINEST, x=column, y=row).exists()
    assert tiles.band_at([source], X + 10_000, Y + 10_000).code == "Lden5559"
    assert tiles.band_at([source], X + 4499, Y) is None
    assert tiles.band_at([source], X + 4501, Y).code == "Lden5559"


def test_both_halves_of_a_self_intersecting_ring_are_drawn(seen):
    bow_tie = shapely.Polygon([(X + 90, Y + 90), (X + 110, Y + 110), (X + 110, Y + 90), (X + 90, Y + 110)])
    source = drawn(rows=[contour("Lden6064", bow_tie)])

    assert seen([source], grid.FINEST)["Lden6064"].area == 200
    assert [bool(tiles.band_at([source], X + east, Y + 100)) for east in (92, 108, 112)] == [
        True,
        True,
        False,
    ]


def test_a_ring_that_closes_on_the_edge_of_a_tile_is_drawn(seen):
    ring = [(X + 0.05, Y + 100), (X + 100, Y + 100), (X + 100, Y + 200), (X - 0.05, Y + 100)]

    assert (
        seen([drawn(rows=[contour("Lden5559", shapely.Polygon(ring))])], grid.FINEST)["Lden5559"].area == 5000
    )


def test_cells_too_small_to_see_still_fill_their_area(seen):
    cells = [square((X + 10 * i + 5, Y + 10 * j + 5), 10) for i in range(64) for j in range(64)]
    source = drawn(rows=[contour("Lden5559", shapely.MultiPolygon(cells))])

    assert seen([source], 9)["Lden5559"].area == pytest.approx(640**2, rel=0.25)


def test_a_road_of_short_segments_stays_in_one_piece_when_zoomed_out(seen):
    points = [(X + 20 * n, Y + 900 * math.sin(n / 50)) for n in range(-300, 300)]
    segments = [shapely.LineString(pair) for pair in zip(points, points[1:], strict=False)]
    source = drawn("df1_5/major-roads", "MajorRoadSource", rows=[{"geometry": line} for line in segments])
    road = shapely.LineString(points)

    assert seen([source], grid.FINEST)[None].length == pytest.approx(road.length, rel=0.001)
    far = seen([source], 7)[None]
    assert far.buffer(32).geom_type == "Polygon" and far.hausdorff_distance(road) < 320


def test_a_line_that_leaves_a_tile_and_returns_is_not_joined_up(seen):
    loop = shapely.LineString(
        [(X - 500, Y + 500), (X + 500, Y + 500), (X + 500, Y + 900), (X - 500, Y + 900)]
    )
    source = drawn(rows=[{"category": "Lden55", "location_line": loop}])

    assert seen([source], grid.FINEST)["Lden55"].equals(loop)
    assert tiles.band_at([source], X, Y + 500) is None


def test_odd_rows_are_drawn_as_far_as_they_can_be(seen):
    mixed = shapely.GeometryCollection([square((X + 500, Y + 500), 100), shapely.Point(X + 900, Y + 900)])
    rows = [
        contour("LdenThan75", mixed),
        contour("Lden5559", None),
        contour("Lden5559", shapely.Polygon()),
        contour("Lden5559", square((1e12, 0), 100)),
        contour("Lden5559", square(CORNER, 3_000_000)),
    ]
    source = drawn(rows=rows)

    assert {category: shape.area for category, shape in seen([source], grid.FINEST).items()} == {None: 10_000}
    tileset = Tileset.objects.get()
    assert (tileset.left_out, tileset.categories) == (2, [""])
    assert tileset.bounds == [X + 450, Y + 450, X + 900, Y + 900]


def test_an_airport_is_a_point_at_every_zoom(seen):
    airport = shapely.Point(X + 1000, Y + 1000)
    source = drawn("df1_5/major-airports", "MajorAirportSource", rows=[{"geometry": airport}])

    for zoom in (0, 6, 12):
        assert seen([source], zoom)[None].distance(airport) <= grid.tile_side(zoom) / grid.UNITS


def test_countries_share_a_tile_and_the_loudest_band_answers(seen):
    austria = drawn(rows=[contour("Lden7074", square(CORNER, 2000))])
    slovakia = drawn(rows=[contour("Lden5559", square(CORNER, 6000))], country="SK")

    assert list(seen([austria, slovakia], 8)) == ["Lden5559", "Lden7074"]
    assert tiles.band_at([austria, slovakia], X, Y).code == "Lden7074"
    assert tiles.band_at([slovakia], X, Y).code == "Lden5559"
    assert tiles.band_at([austria], math.nan, 1e30) is None


def test_a_large_table_is_drawn_in_several_short_jobs(seen, monkeypatch):
    monkeypatch.setattr(drawing, "BATCH_BYTES", 1)
    source = drawn(rows=[contour("Lden5559", square((X + 300 * n, Y), 100)) for n in range(3)])

    assert Job.objects.filter(kind="map", status=Job.Status.FINISHED).count() == 3
    assert seen([source], grid.FINEST)["Lden5559"].area == 30_000


def test_an_unchanged_table_keeps_its_tiles_and_unused_ones_are_pruned():
    first, lden = drawn(rows=[contour("Lden5559", square(CORNER, 100))])
    kept = Tileset.objects.get()
    night = {LNIGHT: [contour("Lnight5054", square(CORNER, 100))]}
    second = filled(first.dataset.name, dataset=first.dataset, **night)

    assert [table.table_name for table in preparing.undrawn(second)] == [LNIGHT]
    assert preparing.prune() == 0 and tiles.tilesets([(second, lden)]).get() == kept

    revisions.clear(first.dataset, lden)
    assert preparing.prune() == 1 and not Piece.objects.exists()
