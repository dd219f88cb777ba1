"""The contours of each airport, agglomeration and unit, against each other and against the figures."""

from math import pi

import pytest
import shapely
from django.contrib.gis.gdal import CoordTransform, OGRGeometry, SpatialReference
from shapely import LineString, Point, box

from tests.support.noise_maps import facade, totals
from tests.support.rows import delivery_of, filled, findings
from tests.support.spatial import X, Y, here, load_boundaries, messages, place, road_map, roads
from validation import engine
from validation.findings import Stage
from validation.measurements import layers
from vocabularies.bands import BANDS, INDICATORS, Form, codes

pytestmark = pytest.mark.django_db

RADII = (3000, 1900, 1200, 700, 400)
QUIET = {"Lden5559": 50}  # nobody at night


def discs(indicator, east=0, scale=1.0, count=5, form=Form.RANGE, around=None):
    """The quietest bands or isolines round a point. Those of the night are a fifth narrower."""
    scale *= 0.8 if indicator == "Lnight" else 1
    above = [(around or Point(east, 0)).buffer(radius * scale) for radius in RADII[:count]]
    if form is Form.VALUE:
        shapes = shapely.boundary(above)
    else:
        shapes = shapely.difference(above, [*above[1:], shapely.Polygon()])
    return list(zip(codes(form, indicator, mandatory=True), shapes, strict=False))


def km2(scale=1.0):
    return [round(pi * (radius * scale) ** 2 / 1e6, 2) for radius in RADII[::2]]


def airports(**east):
    rows = [
        {"icao_code": code, "english_name": f"Airport {code[-1]}", "geometry": here(Point(x, 0))}
        for code, x in east.items()
    ]
    return filled("df1_5/major-airports", MajorAirportSource=rows)


def tables(source, day, night):
    def row(category, shape):
        column = "location_line" if BANDS[category].form is Form.VALUE else "location_area"
        return {"category": category, column: here(shape)}

    named = zip(INDICATORS, (day, night), strict=True)
    return {f"NoiseContours_{source}_{name}": [row(*each) for each in rows] for name, rows in named}


def figures(code, scale=1.0, people=100):
    return facade(people, icao_code=code) + totals(area=km2(scale), icao_code=code)


def airport_map(day, night, values, country="AT"):
    contours = tables("majorAirportsIncludingAgglomeration", day, night)
    return filled("df4_8/major-airports", country, ExposureValue=values, **contours)


def verdict(maps, *references):
    """The level and message of each finding of the acceptance checks that look at contours."""
    groups = engine.judge(delivery_of(maps, references=references), Stage.ACCEPTANCE).groups
    return [
        (code, level, case.message)
        for (code, level, *_), found in groups.items()
        for case in found.cases
        if "contour" in code or code == "source-not-covered"
    ]


@pytest.mark.parametrize("form", [Form.RANGE, Form.VALUE])
class TestTwoAirports:
    def judged(self, form, day=None, night=None, values=None):
        """The verdict on LOWW, which is sound, and on LOWS, which is half as wide and 40 km to the east."""
        day, night = (
            discs(name, form=form) + (discs(name, 40_000, 0.5, form=form) if own is None else own)
            for name, own in zip(INDICATORS, (day, night), strict=True)
        )
        maps = airport_map(day, night, values or figures("LOWW") + figures("LOWS", 0.5))
        return verdict(maps, airports(LOWW=0, LOWS=40_000))

    def test_sound_ones_pass(self, form):
        assert self.judged(form) == []

    def test_one_may_close_at_night(self, form):
        assert self.judged(form, night=[], values=figures("LOWW") + figures("LOWS", 0.5, QUIET)) == []
        assert self.judged(form, night=[]) == [
            ("source-not-covered", "ERROR", "The major airport Airport S (LOWS) lies outside the contours.")
        ]

    def test_each_needs_the_bands_in_which_it_has_people(self, form):
        night = discs("Lnight", 40_000, 0.5, 4, form)
        ((code, level, message),) = self.judged(form, night=night)
        assert (code, level) == ("contour-band-missing", "ERROR")
        assert message.startswith("Airport S (LOWS) has no contour for 70 dB Lnight")
        values = figures("LOWW") + figures("LOWS", 0.5, {"Lnight6569": 7})
        assert self.judged(form, night=night, values=values) == []

    def test_a_small_ones_night_is_not_hidden_by_a_large_ones_day(self, form):
        day, night = discs("Lden", 40_000, 0.4, form=form), discs("Lnight", 40_000, 0.625, form=form)
        assert self.judged(form, day, night) == [
            (
                "night-contours-exceed-day",
                "ERROR",
                "The contours of Airport S (LOWS) cover 7.06 km² at 50 dB Lnight and above, but only 4.52 "
                "km² at 55 dB Lden and above. The Lden and Lnight contours look swapped.",
            )
        ]

    def test_night_may_be_a_tenth_larger(self, form):
        assert self.judged(form, night=discs("Lnight", 40_000, 0.625 * 1.045, form=form)) == []
        assert len(self.judged(form, night=discs("Lnight", 40_000, 0.625 * 1.08, form=form))) == 1

    def test_reversed_bands_are_one_finding(self, form):
        categories, shapes = zip(*discs("Lden", 40_000, 0.5, form=form), strict=True)
        assert self.judged(form, day=list(zip(categories[::-1], shapes, strict=True))) == [
            (
                "contour-bands-reversed",
                "WARNING",
                "From the outside in, the Lden contours of Airport S (LOWS) begin at 75, 70, 65, 60 and 55 "
                "dB. The loudest lies outermost, so the categories look reversed.",
            )
        ]

    def test_swapped_figures_are_one_finding(self, form):
        ((code, _, message),) = self.judged(form, values=figures("LOWS") + figures("LOWW", 0.5))
        assert code == "area-differs-from-contours"
        assert message.endswith("Its figures and those of Airport W (LOWW) look swapped.")

    def test_hectares_are_named_for_the_one_that_has_them(self, form):
        assert [m for *_, m in self.judged(form, values=figures("LOWW") + figures("LOWS", 5))] == [
            "For Airport S (LOWS), exposedArea at 55, 65 and 75 dB and above is 706.86, 113.10 and 12.57 "
            "km², and the contours measure 7.06, 1.13 and 0.13 km². These look like hectares."
        ]


def test_reversed_isolines_that_are_cut_off_at_a_border_do_not_also_overlap():
    shapes = [(Point(0, 0).buffer(radius) & box(-9000, -9000, 200, 9000)).boundary for radius in RADII]
    day = zip(codes(Form.VALUE, "Lden", mandatory=True), shapes[::-1], strict=True)
    maps = airport_map(list(day), discs("Lnight", scale=0.1), [])
    assert [code for code, *_ in verdict(maps, airports(LOWW=0))] == ["contour-bands-reversed"]


def test_one_row_may_hold_all_airports_and_many_windows_may_cut_them(monkeypatch):
    for name in ("WINDOW_BYTES", "LARGE_WINDOW_BYTES"):
        monkeypatch.setattr(layers, name, 3000)
    day, night = (
        [
            (code, one | other)
            for (code, one), (_, other) in zip(discs(name), discs(name, 9000, 0.5), strict=True)
        ]
        for name in INDICATORS
    )
    maps = airport_map(day, night, figures("LOWW") + figures("LOWS", 0.8))
    ((*_, message),) = verdict(maps, airports(LOWW=0, LOWS=9000))
    assert message.endswith("and the contours measure 7.06, 1.13 and 0.13 km².")


def test_airports_whose_contours_run_together_are_judged_as_one():
    day, night = (discs(name, around=LineString([(0, 0), (100, 0)])) for name in INDICATORS)
    sources = airports(LOWW=0, LOWS=100)
    assert verdict(airport_map(day, night, figures("LOWW", 0.9) + figures("LOWS", 0.5)), sources) == []
    ((*_, message),) = verdict(airport_map(day, night, figures("LOWW") + figures("LOWS")), sources)
    assert message.startswith("For Airport S (LOWS) and Airport W (LOWW), exposedArea")


@pytest.mark.parametrize(
    ("east", "count", "strays"), [(16_000, 1, 0), (21_000, 1, 1), (7000, 5, 0), (11_000, 5, 1)]
)
def test_an_island_belongs_to_the_airport_unless_it_is_too_far(east, count, strays):
    day, night = (discs(name) + discs(name, east, 0.2, count) for name in INDICATORS)
    found = findings("contours-without-source", airport_map(day, night, []), references=[airports(LOWW=0)])
    assert [round(place(each)[0], -3) for each in found] == [east] * strays


def test_an_airport_in_the_wrong_place_is_one_finding():
    maps = airport_map(discs("Lden"), discs("Lnight"), figures("LOWW"))
    assert [code for code, *_ in verdict(maps, airports(LOWW=50_000))] == ["source-not-covered"]


def test_without_df1_5_nesting_is_judged_but_several_airports_are_not_told_apart():
    day, night = discs("Lden") + discs("Lden", 40_000, 0.3), discs("Lnight") + discs("Lnight", 40_000, 0.5)
    maps = airport_map(day, night, figures("LOWW") + figures("LOWS", 0.3))
    assert [code for code, *_ in verdict(maps)] == ["night-contours-exceed-day"]
    skipped = {entry["rule"] for entry in engine.judge(delivery_of(maps), Stage.ACCEPTANCE).not_checked}
    assert {"contour-band-missing", "area-differs-from-contours"} <= skipped


def test_an_only_airport_that_closes_at_night_is_mere_information():
    maps = airport_map(discs("Lden"), [], figures("LOWW", people=QUIET))
    assert [level for _, level, _ in verdict(maps, airports(LOWW=0))] == ["INFO"]


@pytest.mark.parametrize(
    "degrees", [(55.52, -20.89), (-52.36, 4.82), (-61.0, 14.59)], ids=["Réunion", "Guyane", "Martinique"]
)
def test_an_airport_in_an_outermost_region_is_judged_truly(degrees):
    local = SpatialReference(f"+proj=laea +lon_0={degrees[0]} +lat_0={degrees[1]} +ellps=GRS80")
    to_europe = CoordTransform(local, SpatialReference(3035))

    def overseas(shape):
        moved = OGRGeometry(shape.wkt).transform(to_europe, clone=True)
        return shapely.transform(shapely.from_wkt(moved.wkt), lambda xy: xy - (X, Y))

    day, night = (
        [(code, overseas(shape)) for code, shape in discs(name) + discs(name, 12_000, 0.1, 1)]
        for name in INDICATORS
    )
    airport = {"icao_code": "FMEE", "geometry": here(overseas(Point(0, 0)))}
    sources = filled("df1_5/major-airports", "FR", MajorAirportSource=[airport])
    assert verdict(airport_map(day, night, figures("FMEE"), "FR"), sources) == []
    ((*_, message),) = verdict(airport_map(day, night, figures("FMEE", 2), "FR"), sources)
    assert message.endswith("and the contours measure 28.51, 4.52 and 0.50 km².")


class TestRoads:
    ROAD = LineString([(0, 0), (10_000, 0)])

    def maps(self, day, night):
        return filled("df4_8/major-roads", **tables("majorRoadsIncludingAgglomeration", day, night))

    def along(self, indicator, road=ROAD):
        return discs(indicator, scale=0.2, around=road)

    def test_a_missing_part_or_band_of_lden_is_not_blamed_on_the_night(self):
        day, night = self.along("Lden"), self.along("Lnight")
        halved = [(code, shape & box(-9000, -9000, 5100, 9000)) for code, shape in day]
        for part in (halved, day[:1], day[:2] + day[3:]):
            assert not findings("night-contours-exceed-day", self.maps(part, night))

    def test_stacked_bands_are_left_to_their_own_rule(self):
        stacked = [(code, shapely.convex_hull(shape)) for code, shape in self.along("Lnight")]
        found = verdict(self.maps(self.along("Lden"), stacked), roads(self.ROAD))
        assert {code for code, *_ in found} == {"contour-bands-stacked"}

    def test_a_branch_that_df1_5_lacks_is_found_although_it_joins_the_network(self):
        network = self.ROAD | LineString([(5000, 0), (5000, 9000)])
        maps = self.maps(self.along("Lden", network), self.along("Lnight", network))
        (found,) = findings("contours-without-source", maps, references=[roads(self.ROAD)])
        assert found.message.endswith("km² of Lden contours lie far from every major road in DF1_5.")
        assert place(found)[1] > 3000
        assert not findings("contours-without-source", maps, references=[roads(network)])

    def test_contours_without_a_road_are_not_found_again_in_the_area(self):
        stray = LineString([(0, 20_000), (10_000, 20_000)])
        day, night = (self.along(name) + self.along(name, stray) for name in INDICATORS)
        own = totals(area=(13.13, 4.98, 1.62), unit_code="AT")
        contours = tables("majorRoadsIncludingAgglomeration", day, night)
        found = verdict(filled("df4_8/major-roads", ExposureValue=own, **contours), roads(self.ROAD))
        assert [code for code, *_ in found] == ["contours-without-source"]

    def test_the_one_unit_in_hectares_is_named_without_boundaries(self):
        rows = [totals(area=(km2, 0, 0), unit_code=code)[0] for code, km2 in (("1", 2), ("2", 92))]
        maps = road_map(("Lden5559", box(10, 10, 2990, 990)), ExposureValue=rows)
        (message,) = messages("area-differs-from-contours", maps)
        assert message.endswith(" 2 alone has 92.00 km², which looks like hectares.")

    def test_each_unit_is_compared_with_its_own_contours(self):
        def differing(*areas):
            units = zip(("AT111", "AT112", "AT121", "AT130"), areas, strict=True)
            rows = [totals(area=(each, 0, 0), unit_code=code)[0] for code, each in units]
            maps = road_map(("Lden5559", box(10, 10, 2990, 990)), ExposureValue=rows)
            return messages("area-differs-from-contours", maps)

        assert differing(0, 1, 1, 1) == []  # the sum is right
        load_boundaries()
        assert differing(1, 1, 1, 0) == []
        assert differing(1, 1, 97, 0) == [
            "For Region (AT121), exposedArea at 55 dB and above is 97.00 km², and the contours measure 0.97 "
            "to 1.46 km². These look like hectares."
        ]
        assert differing(97, 98, 97, 0) == [
            "exposedArea at 55 dB and above adds up to 292.00 km², and the contours measure 2.92 km². These "
            "look like hectares."
        ]


class TestNeighbouringTowns:
    WEST, EAST = box(-8000, -4000, 4200, 4000), box(4200, -4000, 16_000, 4000)

    def judged(self, people=100, **contours):
        towns = [
            {"agglomeration_id": f"AG_AT_00_{n}", "english_name": name, "geometry": here(area)}
            | {"applicable_sources": "agglomerationRoad"}
            for n, name, area in ((1, "West", self.WEST), (2, "East", self.EAST))
        ]
        values = facade(100, agglomeration_id="AG_AT_00_1", noise_source="agglomerationRoad")
        values += facade(people, agglomeration_id="AG_AT_00_2", noise_source="agglomerationRoad")
        rows = {}
        for source, both in contours.items():
            rows |= tables(f"{source}InAgglomeration", *both)
        maps = filled("df4_8/agglomerations", ExposureValueInAgglomeration=values, **rows)
        return [
            (level, m)
            for _, level, m in verdict(maps, filled("df1_5/agglomerations", AgglomerationSource=towns))
        ]

    def in_both(self, scale=1.0, count=5):
        return [discs(name, 0, scale) + discs(name, 10_000, scale, count) for name in INDICATORS]

    def test_contours_up_to_the_border_do_not_count_for_the_neighbour(self):
        west = [[(code, shape & self.WEST) for code, shape in discs(name, 3000)] for name in INDICATORS]
        assert self.judged(roads=west) == [
            ("WARNING", "East (AG_AT_00_2) has no contours of road noise, but reports people exposed.")
        ]
        assert self.judged(0, roads=west) == []

    def test_only_bands_with_people_are_due(self):
        assert self.judged({"Lden5559": 9, "Lnight5054": 9}, roads=self.in_both(count=1)) == []
        assert self.judged({"Lden6064": 9}, roads=self.in_both(count=1)) == [
            ("WARNING", "Road noise in East (AG_AT_00_2) has no contour for 60-64 dB Lden (Lden6064).")
        ]

    def test_all_sources_are_at_least_as_loud_as_the_roads(self):
        assert self.judged(roads=self.in_both(), allSources=self.in_both()) == []
        together = [discs(name) + discs(name, 10_000, 0.5) for name in INDICATORS]
        assert self.judged(roads=self.in_both(), allSources=together) == [
            (
                "WARNING",
                "The contours of road noise in East (AG_AT_00_2) cover 28.23 km² at 55 dB Lden and above, "
                "but those of all sources only 7.06 km².",
            )
        ]


def test_a_town_must_declare_the_source_of_its_contours():
    towns = [
        {"agglomeration_id": f"AG_AT_00_{n}", "applicable_sources": declared}
        | {"geometry": here(Point(10_000 * n, 0).buffer(4000))}
        for n, declared in ((1, "agglomerationIndustry"), (2, "agglomerationRoad"))
    ]
    both = (discs(name, 10_000, 0.5) + discs(name, 20_000, 0.5) for name in INDICATORS)
    maps = filled("df4_8/agglomerations", **tables("industryInAgglomeration", *both))
    sources = filled("df1_5/agglomerations", AgglomerationSource=towns)
    assert messages("contours-without-source", maps, references=[sources]) == [
        "AG_AT_00_2 has 7.06 km² of contours of industrial noise (agglomerationIndustry), which is not in "
        "its applicableSource in DF1_5."
    ]


@pytest.mark.filterwarnings("ignore:invalid value encountered")
def test_sources_and_contours_without_a_proper_geometry_stop_no_check():
    odd = [None, Point(), Point(float("inf"), 0), here(LineString([(0, 0), (5, 5)])), Point(9e11, 9e11)]
    for slug, table, key, source in (
        ("major-airports", "MajorAirportSource", "icao_code", "majorAirportsIncludingAgglomeration"),
        ("major-roads", "MajorRoadSource", "road_id", "majorRoadsIncludingAgglomeration"),
        ("agglomerations", "AgglomerationSource", "agglomeration_id", "roadsInAgglomeration"),
    ):
        rows = [{key: f"X{n}" if n else None, "geometry": shape} for n, shape in enumerate(odd)]
        sources = filled(f"df1_5/{slug}", **{table: rows})
        night = [("Lnight5054", shapely.Polygon()), ("LnightLowerThan40", box(0, 0, 9, 9))]
        for day in (discs("Lden"), [("Lden5559", box(0, 0, 9e10, 9e10))]):
            maps = filled(f"df4_8/{slug}", **tables(source, day, night))
            found = {code for code, *_ in verdict(maps, sources)}
            assert not found & {"night-contours-exceed-day", "contour-bands-reversed"}
