import pytest
from shapely import LineString, MultiPolygon, box

from dataflows.comparison import TotalChange, compare
from dataflows.revisions import clear
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

ROADS, MAPS = "df1_5/major-roads", "df4_8/major-airports"
LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"


def road(number, traffic=4_000_000, end=100, **cells):
    line = LineString([(0, 0), (end, 0)])
    return {"road_id": f"RD_AT_00_{number}", "annual_traffic": traffic, "geometry": line, **cells}


def replaced(revision, **tables):
    clear(revision.dataset)
    return filled(revision.dataset.name, dataset=revision.dataset, **tables)


def counts(comparison):
    return {table.table: (table.added, table.removed, table.changed) for table in comparison.tables}


def test_rows_are_added_removed_and_changed_by_their_keys():
    before = filled(ROADS, MajorRoadSource=[road(1), road(2), road(3), road(4)])
    after = replaced(before, MajorRoadSource=[road(5), road(4, end=200), road(2, 5_000_000), road(1)])

    comparison = compare(before, after)

    assert counts(comparison) == {"MajorRoadSource": (1, 1, 2)}
    assert comparison.tables[0].examples[2].fields == [("annualTrafficFlow", "4000000", "5000000")]
    assert comparison.summary == (
        "Major roads: In MajorRoadSource, 1 row added (RD_AT_00_5), 1 row removed (RD_AT_00_3), "
        "2 rows changed (RD_AT_00_4: centrelineGeometry; RD_AT_00_2: annualTrafficFlow)."
    )


def test_the_same_content_in_another_order_and_numbering_is_no_change():
    def delivery(first, second):
        return {
            "MajorRoadSource": [road(first, feature_id=1), road(second, feature_id=2)],
            "MajorRoadSourceVoidables": [{"primary_id": 1 if first == 7 else 2, "in_network": "west"}],
        }

    before = filled(ROADS, **delivery(7, 8))

    assert compare(before, replaced(before, **delivery(8, 7))).summary == "Major roads: no change."
    assert not compare(before, filled(ROADS, **delivery(8, 7))).changed  # as in the next cycle


def test_voidables_that_move_to_another_road_are_a_change():
    roads = [road(1, feature_id=1), road(2, feature_id=2)]
    before = filled(ROADS, MajorRoadSource=roads, MajorRoadSourceVoidables=[{"primary_id": 1}])
    after = replaced(before, MajorRoadSource=roads, MajorRoadSourceVoidables=[{"primary_id": 2}])

    assert counts(compare(before, after)) == {"MajorRoadSourceVoidables": (1, 1, 0)}


def test_repeated_keys_and_unparsed_cells_count():
    before = filled(
        ROADS, MajorRoadSource=[road(1), road(1), road(2, None, unparsed={"annual_traffic": "many"})]
    )
    after = replaced(before, MajorRoadSource=[road(1), road(2, None, unparsed={"annual_traffic": "lots"})])

    (table,) = compare(before, after).tables

    assert (table.added, table.removed, table.changed) == (0, 1, 1)
    assert table.examples[0].fields == [("annualTrafficFlow", "many", "lots")]


def test_counts_are_complete_when_examples_are_capped():
    before = filled(ROADS, MajorRoadSource=[road(0)])
    after = filled(ROADS, dataset=before.dataset, MajorRoadSource=[road(n) for n in range(1, 8)])

    comparison = compare(before, after, examples=2)

    assert counts(comparison) == {"MajorRoadSource": (7, 0, 0)}
    assert comparison.summary.endswith("7 rows added (RD_AT_00_1; RD_AT_00_2; and others).")
    assert counts(compare(after, before)) == {"MajorRoadSource": (0, 7, 0)}


def test_a_first_delivery_and_a_withdrawal():
    first = filled(ROADS, MajorRoadSource=[road(1), road(2)])

    assert counts(compare(None, first)) == {"MajorRoadSource": (2, 0, 0)}
    assert compare(None, first).summary == "Major roads: reported for the first time, with 2 rows."
    assert compare(first, clear(first.dataset)).summary == "Major roads: withdrawn, with 2 rows removed."


def test_a_noise_map_compares_contours_by_content_and_totals_by_band():
    def noise_map(quiet, loud, people):
        contours = [
            {"feature_id": 1, "category": "Lden5559", "location_area": quiet},
            {"feature_id": 2, "category": "Lden6064", "location_area": loud},
        ]
        band = {"exposure_type": "mostExposedFacade", "noise_level": "Lden5559"}
        values = [
            {"icao_code": "LOWW", "exposed_people": people, **band},
            {"icao_code": "LOWS", "exposed_people": 10, **band},
        ]
        return {
            LDEN: contours,
            "ExposureValue": values,
            "Voidables": [{"primary_table": LDEN, "primary_id": 1}],
        }

    square = box(0, 0, 1000, 1000)
    before = filled(MAPS, **noise_map(square, box(1000, 0, 2000, 1000), 100))
    after = replaced(before, **noise_map(MultiPolygon([square]), box(1000, 0, 4000, 1000), 150))

    comparison = compare(before, after)

    assert counts(comparison) == {"ExposureValue": (0, 0, 1), LDEN: (1, 1, 0)}
    assert comparison.exposure == [TotalChange("mostExposedFacade", "people", "Lden5559", 110, 160)]
    assert comparison.contours == [
        TotalChange(LDEN, "km²", "Lden5559", 1, 1),
        TotalChange(LDEN, "km²", "Lden6064", 1, 3),
    ]


def test_unchanged_tables_cost_no_query(django_assert_num_queries):
    revision = filled(ROADS, MajorRoadSource=[road(1)])

    with django_assert_num_queries(0):
        assert not compare(revision, revision).changed


def test_isolines_give_the_area_of_each_band_without_quiet_islands():
    rings = [
        ("Lden55", box(0, 0, 4000, 4000)),
        ("Lden55", box(2500, 2500, 3500, 3500)),
        ("Lden60", box(100, 100, 2100, 2100)),
    ]
    lines = filled(MAPS, **{LDEN: [{"category": code, "location_line": b.exterior} for code, b in rings]})

    assert [(t.measure, t.band, t.after) for t in compare(None, lines).contours] == [
        ("km", "Lden55", 20),
        ("km", "Lden60", 8),
        ("km²", "Lden5559", 11),
        ("km²", "Lden6064", 4),
    ]
