import pytest
import shapely
from shapely import GeometryCollection, LineString, MultiLineString, MultiPolygon, Point, Polygon, box
from shapely.affinity import translate

from tests.support.rows import delivery_of, filled, findings
from tests.support.spatial import (
    BOW_TIE,
    LDEN,
    LNIGHT,
    PINCHED,
    agglomerations,
    contour_rows,
    here,
    load_boundaries,
    messages,
    place,
    road_map,
    roads,
)
from validation.engine import validate
from validation.findings import Stage
from validation.measurements import layers, measuring
from validation.models import MeasurementResult

pytestmark = pytest.mark.django_db

STACKED = {"Lden5559": 300, "Lden6064": 200, "Lden6569": 100}


def test_single_and_multi_forms_pass_but_a_line_or_a_collection_is_no_area():
    square = here(box(0, 0, 9, 9))
    delivered = agglomerations(
        square, MultiPolygon([square]), square.boundary, GeometryCollection([here(BOW_TIE)])
    )
    assert [(f.row_number, f.message) for f in findings("geometry-type", delivered)] == [
        (3, "This is a linestring, and geometry needs a polygon."),
        (4, "This is a geometry collection, and geometry needs a polygon."),
    ]
    assert not findings("geometry-invalid", delivered)


def test_every_invalid_spot_of_a_multipolygon_is_found_with_its_reason():
    stray_hole = Polygon(box(200, 0, 300, 100).exterior, [box(400, 0, 410, 10).exterior])
    touching_hole = Polygon(box(0, 200, 90, 290).exterior, [[(0, 250), (40, 240), (40, 260)]])
    delivered = road_map(("Lden5559", MultiPolygon([BOW_TIE, stray_hole])), ("Lden6064", touching_hole))
    assert [(f.row_number, f.value, place(f)) for f in findings("geometry-invalid", delivered)] == [
        (1, "Self-intersection", (50, 50)),
        (1, "Hole lies outside shell", (410, 0)),
    ]


def test_an_empty_geometry_stops_no_check():
    delivered = road_map(("Lden5559", MultiPolygon()), ("Lden55", LineString()))
    assert not findings("geometry-invalid", delivered) + findings("contours-overlap", delivered)


def test_a_road_may_cross_itself_but_needs_two_points():
    delivered = roads(BOW_TIE.exterior.difference(Point(0, 0).buffer(1)), LineString([(5, 5), (5, 5)]))
    assert [(f.row_number, f.value) for f in findings("geometry-invalid", delivered)] == [
        (2, "Too few points")
    ]


@pytest.mark.filterwarnings("ignore:invalid value encountered in linearrings")
def test_coordinates_that_are_no_numbers_stop_no_check():
    endless, unknown = (
        Polygon([(0, 0), (9, 0), (value, 5), (0, 9)]) for value in (float("inf"), float("nan"))
    )
    square = ("Lden6064", box(50, 0, 60, 10))
    delivered = road_map(("Lden5559", endless), ("Lden5559", unknown), square, square)
    assert {(f.row_number, f.value) for f in findings("geometry-invalid", delivered)} == {
        (1, "Invalid Coordinate"),
        (2, "Invalid Coordinate"),
    }
    # Without their unusable vertices, the first two are one triangle.
    assert [finding.row_number for finding in findings("contours-overlap", delivered)] == [4, 2]


def test_a_point_abroad_is_found_and_swapped_axes_are_named():
    points = {
        "Vienna": (4_811_000, 2_799_000),
        "just over the border, near Salzburg": (4_538_000, 2_752_000),
        "Berlin": (4_550_000, 3_272_000),
        "x and y swapped": (2_799_000, 4_811_000),
        "latitude and longitude swapped": (8_430_000, 260_000),
        "degrees": (16.5, 48.1),
        "nowhere on Earth": (9e8, 9e8),
    }
    delivered = filled(
        "df1_5/major-airports", MajorAirportSource=[{"geometry": Point(p)} for p in points.values()]
    )
    berlin, axes, degrees_swapped, degrees, nowhere = findings("geometry-outside-country", delivered)
    assert berlin.row_number == 3
    assert berlin.message.endswith("km beyond Austria.")
    assert "x and y exchanged" in axes.message
    assert "latitude and longitude exchanged" in degrees_swapped.message
    assert "look like degrees" in degrees.message
    assert nowhere.message.endswith("km beyond Austria.")


def test_one_vertex_at_the_origin_is_not_taken_for_degrees():
    road = LineString([here(Point(0, 0)), Point(0, 0), here(Point(50, 0))])
    (message,) = messages(
        "geometry-outside-country", filled("df1_5/major-roads", MajorRoadSource=[{"geometry": road}])
    )
    assert message.endswith(
        "beyond Austria. It has a vertex at 0, 0, which tools write for a missing coordinate."
    )


def test_length_and_size_may_be_a_tenth_off():
    lines = [LineString([(0, 0), (metres, 0)]) for metres in (1099, 1101)]
    assert messages("measure-differs-from-geometry", roads(*lines, length=1000)) == [
        "RD_AT_00_2: length is 1,000 m, and the geometry measures 1,101 m."
    ]
    areas = [here(geometry) for geometry in (box(0, 0, 1000, 950), box(0, 0, 1000, 500), BOW_TIE)]
    assert messages("measure-differs-from-geometry", agglomerations(*areas, size=1)) == [
        "Row 2: size is 1.00 km², and the geometry measures 0.50 km²."
    ]


def test_an_isoline_may_close_in_parts_but_must_close():
    in_parts = MultiLineString([[(0, 0), (90, 0), (90, 90)], [(0, 0.05), (0, 90), (90, 90)]])
    open_line = LineString([(10, 10), (50, 10), (50, 50), (10, 50)])
    delivered = road_map(
        ("Lden55", in_parts), ("Lden60", open_line), ("Lden65", box(20, 20, 30, 30).boundary)
    )
    assert [(f.row_number, f.message, place(f)) for f in findings("isoline-not-closed", delivered)] == [
        (2, "The line stops here, 40 m from its other end.", (10, 10))
    ]


def test_an_overlap_has_its_area_place_and_both_rows():
    delivered = road_map(("Lden5559", box(0, 0, 100, 100)), ("Lden6064", box(80, 40, 200, 60)))
    (overlap,) = findings("contours-overlap", delivered)
    assert overlap.message == "Lden6064 (row 2) overlaps Lden5559 (row 1) by 400 m²."
    assert (place(overlap), overlap.extent.area) == ((90, 50), 400)


def test_shared_borders_and_one_square_metre_are_no_overlap():
    ring, core = box(0, 0, 100, 100).difference(box(20, 20, 80, 80)), box(20, 20, 80, 80)
    delivered = road_map(("Lden5559", ring), ("Lden6064", core), ("Lden6569", box(99.991, 0, 200, 100)))
    assert not findings("contours-overlap", delivered)


def test_slivers_are_one_warning_for_each_pair_of_bands_however_many_rows_have_them():
    teeth = [("Lden6064", box(98, y, 110, y + 4)) for y in range(0, 100, 10)]
    delivered = road_map(("Lden5559", box(0, 0, 100, 100)), *teeth, ("Lden6569", box(0, -50, 100, 0.1)))
    found = findings("contour-slivers", delivered)
    assert [f.message for f in found] == [
        "Lden6064 overlaps Lden5559 in 10 slivers: 80 m² in all, or 0.8% of the area of Lden5559.",
        "Lden6569 overlaps Lden5559 in 1 sliver: 10 m² in all, or 0.1% of the area of Lden5559.",
    ]
    assert (found[0].group.level, len(found[0].extent), found[0].extent.area) == ("WARNING", 10, 80)
    assert not findings("contours-overlap", delivered)


def test_real_overlaps_come_largest_first_each_with_its_own_outline():
    disc = Point(50, 50).buffer(20, quad_segs=100)
    louder = [box(0, 0, 2.5, 10), disc, box(90, 90, 150, 150)]
    delivered = road_map(("Lden5559", box(0, 0, 100, 100)), *(("Lden6064", each) for each in louder))
    found = findings("contours-overlap", delivered)
    assert [(f.row_number, f.value) for f in found] == [(3, "1256.6"), (4, "100.0"), (2, "25.0")]
    assert shapely.from_wkb(bytes(found[0].extent.wkb)).hausdorff_distance(here(disc)) < 1e-4


def test_a_patch_on_the_edge_between_two_sheets_is_one_overlap():
    sheets = ("Lden5559", box(0, 0, 100, 100)), ("Lden5559", box(100, 0, 200, 100))
    (found,) = findings("contours-overlap", road_map(*sheets, ("Lden7074", Point(100, 50).buffer(8))))
    assert found.value == "200.7"


def test_a_duplicate_row_is_one_finding_however_many_polygons_it_has():
    islands = MultiPolygon([box(x, 0, x + 10, 10) for x in range(0, 100, 20)])
    halves = Polygon([(0, 20), (9, 20), (9, 29)]), Polygon([(0, 20), (9, 29), (0, 29)])
    delivered = road_map(*(("Lden5559", each) for each in (islands, *halves, islands.reverse())))
    assert messages("contours-overlap", delivered) == [
        "Lden5559 (row 4) repeats 500 m² of Lden5559 (row 1): it is a duplicate."
    ]


def test_stacked_bands_are_one_error():
    delivered = road_map(*((code, box(-n, -n, n, n)) for code, n in STACKED.items()))
    assert messages("contour-bands-stacked", delivered) == [
        "The bands are stacked: Lden5559 and Lden6064 each cover all louder levels too, so 200,000 m² is "
        "counted again."
    ]
    assert not findings("contours-overlap", delivered) + findings("contour-slivers", delivered)


def test_a_stacked_town_hides_no_overlap_in_another_and_its_own_rows_may_overlap():
    stacked = [(code, box(-n, -n, n, n)) for code, n in [*STACKED.items(), ("Lden6569", 90)]]
    other = ("Lden5559", box(9000, 0, 9300, 300)), ("Lden7074", box(9100, 100, 9200, 200))
    delivered = road_map(*stacked, *other)
    assert "Lden5559 and Lden6064 each" in messages("contour-bands-stacked", delivered)[0]
    assert messages("contours-overlap", delivered) == [
        "Lden6569 (row 4) overlaps Lden6569 (row 3) by 32,400 m².",
        "Lden7074 (row 6) overlaps Lden5559 (row 5) by 10,000 m².",
    ]


def test_rings_that_touch_themselves_are_one_finding_and_hide_no_other_fault():
    delivered = road_map(
        ("Lden5559", PINCHED),
        ("Lden6064", MultiPolygon([translate(PINCHED, 100), translate(PINCHED, 200), box(202, 2, 204, 4)])),
        ("Lden6569", translate(Polygon([(0, 0), (5, 5), (10, 10), (10, 0), (5, 5), (0, 10)]), 300)),
    )
    touches, nested = findings("geometry-invalid", delivered)
    assert touches.message.startswith("Rings touch themselves or each other at 4 places in 3 rows")
    assert (len(touches.extent), nested.value) == (4, "Nested shells")


@pytest.mark.parametrize("crack, gaps", [(1.5, 0), (6, 1)])
def test_a_road_may_follow_a_crack_between_simplified_bands(crack, gaps):
    south = Polygon(
        [(0, -50), (300, -50), (300, 1), (160, 1), (150, 1 - crack), (110, 1 - crack), (100, 1), (0, 1)]
    )
    delivered = road_map(("Lden5559", south), ("Lden6064", box(0, 1, 300, 50)))
    network = roads(LineString([(0, 0), (130, 0), (300, 0)]))
    assert len(findings("source-not-covered", delivered, references=[network])) == gaps


def test_both_halves_of_a_bow_tie_can_overlap():
    delivered = road_map(
        ("Lden5559", BOW_TIE), ("Lden6064", MultiPolygon([box(1, 45, 11, 55), box(89, 45, 99, 55)]))
    )
    assert sorted(map(place, findings("contours-overlap", delivered))) == [(6, 50), (94, 50)]


def test_nested_isolines_do_not_overlap_but_crossing_ones_do():
    outer = ("Lden55", box(0, 0, 100, 100).boundary)
    assert not findings("contours-overlap", road_map(outer, ("Lden60", box(0, 40, 60, 60).boundary)))
    assert messages("contours-overlap", road_map(outer, ("Lden60", box(40, 40, 110, 60).boundary))) == [
        "Lden60 (row 2) crosses the next quieter isoline and encloses 200 m² outside it."
    ]


def test_a_wide_gap_hides_only_the_crossings_of_its_own_level_and_a_copied_line_is_a_warning():
    wide_open = LineString([(-50, -50), (300, -50), (300, 300)])
    outer, inner = ("Lden60", box(0, 0, 100, 100).boundary), ("Lden65", box(40, 40, 110, 60).boundary)
    found = findings("contours-overlap", road_map(("Lden55", wide_open), outer, inner, outer))
    assert [(f.group.level, f.row_number) for f in found] == [("ERROR", 3), ("WARNING", None)]


@pytest.mark.parametrize("category, form", [("Lden5559", lambda area: area), ("Lden55", shapely.boundary)])
class TestPolygonsAndIsolinesAlike:
    def test_contours_may_reach_500_metres_beyond_the_agglomerations(self, category, form):
        rows = contour_rows(*((category, form(box(100, 100, east, 200))) for east in (1490, 1800)))
        delivered = filled("df4_8/agglomerations", NoiseContours_roadsInAgglomeration_Lden=rows)
        town = agglomerations(here(box(0, 0, 1000, 1000)))
        (found,) = findings("contour-outside-agglomeration", delivered, references=[town])
        assert (found.row_number, found.message) == (
            2,
            "The contour reaches 800 m beyond the nearest agglomeration.",
        )

    def test_each_uncovered_stretch_has_its_length(self, category, form):
        holes = [box(100, -9, 115, 9).exterior, box(300, -9, 400, 9).exterior]
        delivered = road_map((category, form(Polygon(box(0, -50, 750, 50).exterior, holes))))
        network = roads(
            LineString([(0, 0), (1000, 0)]), LineString([(0, 50), (700, 50)]), LineString([(0, 90), (9, 90)])
        )
        found = findings("source-not-covered", delivered, references=[network])
        assert [(f.message, place(f), round(f.extent.length)) for f in found] == [
            ("A stretch of 250 m of the major road RD_AT_00_1 lies outside the contours.", (875, 0), 250),
            ("A stretch of 100 m of the major road RD_AT_00_1 lies outside the contours.", (350, 0), 100),
            ("The whole major road RD_AT_00_3, 9 m long, lies outside the contours.", (4, 90), 9),
        ]

    def test_an_airport_must_lie_in_its_contours(self, category, form):
        table = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
        delivered = filled(
            "df4_8/major-airports", **{table: contour_rows((category, form(box(0, 0, 99, 99))))}
        )
        rows = [
            {"icao_code": code, "geometry": here(Point(x, 50))} for code, x in (("LOWW", 50), ("LOWS", 150))
        ]
        airports = filled("df1_5/major-airports", MajorAirportSource=rows)
        assert messages("source-not-covered", delivered, references=[airports]) == [
            "The major airport LOWS lies outside the contours."
        ]


def test_lnight_reports_only_what_lden_covers():
    delivered = road_map(
        ("Lden5559", box(0, -9, 800, 9)), **{LNIGHT: contour_rows(("Lnight5054", box(0, -9, 500, 9)))}
    )
    found = findings("source-not-covered", delivered, references=[roads(LineString([(0, 0), (1000, 0)]))])
    assert [(f.group.table, f.extent.length) for f in found] == [(LDEN, 200), (LNIGHT, 300)]


def test_without_the_sources_coverage_is_listed_as_not_checked():
    run = validate(delivery_of(road_map(("Lden5559", box(0, 0, 9, 9)))), Stage.ACCEPTANCE)
    assert "source-not-covered" in {entry["rule"] for entry in run.not_checked}


@pytest.mark.parametrize(
    "contours",
    [
        [
            ("Lden5559", box(0, 0, 2000, 2000).difference(box(500, 500, 1500, 1500))),
            ("Lden6569", box(500, 500, 1500, 1500)),
        ],
        [("Lden55", box(0, 0, 2000, 2000).boundary), ("Lden65", box(500, 500, 1500, 1500).boundary)],
        [("Lden5559", box(0, 0, 2000, 2000)), ("Lden6569", box(500, 500, 1500, 1500))],
    ],
    ids=["bands", "isolines", "stacked"],
)
def test_exposed_area_may_be_a_quarter_off(contours):
    stated = [("AT11", 55, 1.1), ("AT12", 55, 2), ("AT11", 65, 1.3), ("AT11", 75, 9)]
    rows = [
        {"unit_code": unit, "noise_level": f"LdenEqualHigher{level}", "exposed_area": km2}
        | {"exposure_type": "mostExposedFacadeIncludingAgglomeration"}
        for unit, level, km2 in stated
    ]
    assert messages("area-differs-from-contours", road_map(*contours, ExposureValue=rows)) == [
        "exposedArea at 65 dB and above is 1.30 km², and the contours measure 1.00 km²."
    ]


@pytest.mark.parametrize("unfit", [("LdenThan75", box(0, 0, 900, 900)), ("Lden6064", Point(5, 5))])
def test_areas_are_not_compared_while_a_contour_cannot_be_measured(unfit):
    row = {"unit_code": "AT", "noise_level": "LdenEqualHigher55", "exposed_area": 2}
    row["exposure_type"] = "mostExposedFacadeIncludingAgglomeration"
    band = "Lden5559", box(1000, 0, 2000, 1000)
    assert messages("area-differs-from-contours", road_map(band, ExposureValue=[row]))
    assert not messages("area-differs-from-contours", road_map(band, unfit, ExposureValue=[row]))


def test_a_road_abroad_is_not_also_called_uncovered():
    sources = roads(LineString([(0, 500), (100, 500)]), LineString([(-2e6, 2e6), (-2e6, 2.001e6)]))
    (found,) = messages("source-not-covered", road_map(("Lden5559", box(0, 0, 9, 9))), references=[sources])
    assert "RD_AT_00_1" in found


class TestTerritorialUnits:
    def exposure(self, level, *codes):
        rows = [{"reporting_level": level, "unit_code": code} for code in codes]
        return filled("df4_8/major-roads", ExposureMajorRoad=rows)

    @pytest.fixture
    def road(self):
        return [roads(LineString([(0, 500), (3050, 500)]))]

    def test_a_unit_that_a_road_crosses_needs_data_but_not_one_that_it_grazes(self, road):
        load_boundaries()
        (found,) = findings(
            "territorial-unit-missing", self.exposure("NUTS3", "AT111", "AT121"), references=road
        )
        assert found.message == "Region (AT112) has 1,000 m of major road and no exposure data."
        assert place(found) == (1500, 500)

    def test_smaller_units_stand_in_for_a_level_without_boundaries(self, road):
        load_boundaries()
        found = findings("territorial-unit-missing", self.exposure("NUTS2", "AT12"), references=road)
        assert [finding.value for finding in found] == ["AT11"]

    def test_only_a_country_needs_no_boundaries(self, road):
        def skipped(delivered):
            run = validate(delivery_of(delivered, references=road), Stage.ACCEPTANCE)
            return "territorial-unit-missing" in {entry["rule"] for entry in run.not_checked}

        assert skipped(self.exposure("NUTS3", "AT111"))
        assert not skipped(self.exposure("country", "AT"))


def test_many_windows_give_the_findings_of_one(monkeypatch):
    def verdict():
        strip = shapely.segmentize(box(0, -50, 5000, 50), 25)
        bow_ties = MultiPolygon(
            [shapely.transform(BOW_TIE, lambda xy, x=x: xy + (x, 200)) for x in range(0, 5000, 110)]
        )
        contours = ("Lden5559", strip), ("Lden6064", box(500, 40, 4500, 60)), ("Lden6569", bow_ties)
        delivery = delivery_of(road_map(*contours), references=[roads(LineString([(-300, 0), (5200, 0)]))])
        pieces = len(measuring.pending([(delivery, Stage.VALIDATION)]))
        groups = [group for stage in Stage for group in validate(delivery, stage).groups.all()]
        return pieces, [(group.code, f.message) for group in groups for f in group.findings.all()]

    one, expected = verdict()
    for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
        monkeypatch.setattr(layers, name, 2000)
    many, found = verdict()
    assert one == 1 and many > 4
    assert found == expected
    assert ("contours-overlap", "Lden6064 (row 2) overlaps Lden5559 (row 1) by 40,000 m².") in found


def test_a_change_to_one_table_leaves_the_measurements_of_the_others_standing():
    first = road_map(("Lden5559", BOW_TIE))
    for stage in Stage:
        validate(delivery_of(first), stage)
    made = MeasurementResult.objects.count()
    second = filled("df4_8/major-roads", dataset=first.dataset, ExposureValue=[{"exposed_people": 1}])
    assert len(findings("geometry-invalid", second)) == 1
    assert not measuring.pending([(delivery_of(second), Stage.ACCEPTANCE)])
    assert MeasurementResult.objects.count() == made


def test_a_process_makes_all_measurements_of_one_window_before_the_next(monkeypatch):
    for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
        monkeypatch.setattr(layers, name, 2000)
    delivery = delivery_of(road_map(("Lden5559", shapely.segmentize(box(0, -50, 5000, 50), 25))))
    pending = measuring.pending([(delivery, Stage.ACCEPTANCE)])
    order = [type(measurement).__name__ for measurement in measuring.claim(pending)]
    assert len(order) > 4
    assert order == ["Soundness", "Bands"] * (len(pending) // 2)
