"""The same isolines bound the same area in the checks, in Changes and on the public map."""

import pytest
from shapely import LineString, MultiLineString

from dataflows.comparison import compare
from dataflows.geometry import joined_rings
from dataflows.geometry.joined_rings import VAST_RING
from reporting.jobs import runner
from reporting.public import features
from reporting.public.database import revision_of
from tests.support.rows import delivery_of
from tests.support.spatial import LDEN, X, Y, contour_rows
from validation.measurements.bands import area_at_or_above

SOUTH, EAST = [(0, 0), (2000, 0)], [(2000, 0), (2000, 2000)]
NORTH, WEST = [(2000, 2000), (0, 2000)], [(0, 2000), (0, 5)]  # it stops 5 m short
ISLAND = LineString([(500, 500), (1500, 500), (1500, 1500), (500, 1500), (500, 500.05)])


@pytest.mark.parametrize("piece_vertices", [features.PIECE_VERTICES, 5], ids=["whole", "in pieces"])
@pytest.mark.parametrize(
    ("outline", "vast"),
    [
        ([LineString([*SOUTH, *NORTH, WEST[1]])], VAST_RING),
        ([MultiLineString([NORTH, SOUTH, WEST, EAST])], VAST_RING),
        ([LineString(NORTH), MultiLineString([SOUTH, WEST]), LineString(EAST[::-1])], VAST_RING),
        ([LineString([*SOUTH, EAST[1]]), LineString(NORTH), LineString(WEST)], 5),
    ],
    ids=["one line", "a part for each side", "several rows", "a vast ring"],
)
def test_a_gap_is_bridged_everywhere(deliver, client, monkeypatch, outline, vast, piece_vertices):
    monkeypatch.setattr(features, "PIECE_VERTICES", piece_vertices)
    monkeypatch.setattr(joined_rings, "VAST_RING", vast)
    rows = contour_rows(*(("Lden55", line) for line in [*outline, ISLAND]))
    release = deliver("AT", "df4_8", major_roads={LDEN: rows})
    runner.run_all()
    revision = revision_of(release, "df4_8/major-roads")

    def bands_at(x, y):
        found = client.get("/explore/point.json", {"x": X + x, "y": Y + y, "reach": 5}).json()
        return [source["Lden"]["band"] for source in found["bands"]]

    assert area_at_or_above(delivery_of(revision).table(revision.dataset.name, LDEN), 55) == pytest.approx(
        3e6
    )
    areas = {total.band: total.after for total in compare(None, revision).contours if total.measure == "km²"}
    assert areas == {"Lden5559": pytest.approx(3)}
    assert [bands_at(250, 1000), bands_at(1000, 1000), bands_at(2100, 1000)] == [["Lden5559"], [], []]
