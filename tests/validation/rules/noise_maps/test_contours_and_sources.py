from datetime import UTC, datetime

import pytest
import shapely

from tests.support.noise_maps import X, Y, airport_maps, cities, city_maps, facade, totals
from tests.support.rows import filled, findings
from vocabularies.bands import Form, codes

pytestmark = pytest.mark.django_db

SOURCE = "majorAirportsIncludingAgglomeration"
LDEN, LNIGHT = (f"NoiseContours_{SOURCE}_{indicator}" for indicator in ("Lden", "Lnight"))


def contours(*categories, lines=False):
    boxes = [shapely.box(X + 100 * n, Y, X + 100 * n + 50, Y + 50) for n in range(len(categories))]
    return [
        {"feature_id": number, "category": category, "source": SOURCE}
        | ({"location_line": box.exterior.simplify(0)} if lines else {"location_area": box})
        for number, (category, box) in enumerate(zip(categories, boxes, strict=True), 1)
    ]


def gaps(*lden, people=100, lines=False, area=(30, 10, 2)):
    night = contours(*codes(Form.RANGE, "Lnight", mandatory=True))
    values = facade(people) + totals(people=(900, 0, 0), area=area)
    maps = airport_maps(values, **{LDEN: contours(*lden, lines=lines), LNIGHT: night})
    return [(finding.value, finding.group.level) for finding in findings("contour-band-missing", maps)]


def test_each_mandatory_band_needs_an_area_or_a_line():
    assert gaps(*codes(Form.RANGE, "Lden", mandatory=True)) == []
    assert gaps(*codes(Form.VALUE, "Lden", mandatory=True), lines=True) == []
    assert gaps("Lden55", "Lden60", "Lden70", "Lden75", lines=True) == [("Lden65", "ERROR")]
    assert gaps() == [(None, "ERROR")]


def test_a_top_band_is_due_only_if_people_or_an_area_show_that_it_is_reached():
    drawn, some = ("Lden5559", "Lden6569"), {"Lden7074": 5}
    assert gaps(*drawn, people=some, area=(30, 10, 0)) == [("Lden6064, Lden7074", "ERROR")]
    assert gaps(*drawn, people=some) == [("Lden6064, Lden7074, LdenGreaterThan75", "ERROR")]
    assert gaps(*drawn, "Lden6064", people=0, area=(30, 10, 0.05)) == [
        ("Lden7074, LdenGreaterThan75", "INFO")
    ]


def test_a_misspelt_category_is_not_also_missing():
    assert gaps("Lden5559", "Lden6064", "Lden6569", "Lden7074", "LdenThan75") == []
    assert gaps("Lden5559", None, "Lden6569", "Lden7074", "LdenGreaterThan75") == []


def test_in_agglomerations_contours_are_expected_only_for_the_sources_reported():
    found = findings("contour-band-missing", city_maps(facade(noise_source="agglomerationIndustry")))
    assert [(finding.group.table, finding.group.level) for finding in found] == [
        ("NoiseContours_industryInAgglomeration_Lden", "WARNING"),
        ("NoiseContours_industryInAgglomeration_Lnight", "WARNING"),
    ]


def test_contours_need_a_source_of_their_kind_in_df1_5():
    def messages(maps, sources):
        return [each.message for each in findings("contours-without-source", maps, references=[sources])]

    airport = airport_maps(**{LDEN: contours("Lden5559")})
    assert messages(airport, filled("df1_5/major-airports")) == ["DF1_5 has no major airports."]
    assert not messages(airport, filled("df1_5/major-airports", MajorAirportSource=[{"icao_code": "LOWW"}]))
    industry = filled("df4_8/agglomerations", NoiseContours_industryInAgglomeration_Lden=contours("Lden5559"))
    assert messages(industry, cities("agglomerationRoad")) == [
        "DF1_5 has no agglomeration with industrial noise (agglomerationIndustry)."
    ]
    assert not messages(industry, cities("agglomerationRoad", "agglomerationIndustry"))


def test_a_contour_must_suit_its_table_and_its_shape():
    rows = contours("Lden5559", "Lnight5559", "Lden55") + contours("Lden55", "Lden5559", lines=True)
    rows[0]["source"] = "roadsInAgglomeration"
    rows[3] |= {
        "measured_from": datetime(2021, 2, 1, tzinfo=UTC),
        "measured_to": datetime(2021, 1, 2, tzinfo=UTC),
    }
    maps = airport_maps(**{LDEN: rows})
    assert [finding.row_number for finding in findings("category-mismatch", maps)] == [2, 3, 5]
    assert [finding.row_number for finding in findings("source-mismatch", maps)] == [1]
    assert [finding.row_number for finding in findings("dates-out-of-order", maps)] == [4]


def test_voidables_must_name_a_contour_of_their_dataset():
    links = [(LDEN, 1), (LDEN, 2), (LNIGHT, 1), ("NoiseContours_roadsInAgglomeration_Lden", 1)]
    voidables = [{"primary_table": table, "primary_id": number} for table, number in links]
    maps = airport_maps(Voidables=voidables, **{LDEN: contours("Lden5559")})
    assert [finding.row_number for finding in findings("parent-missing", maps)] == [2, 3, 4]


@pytest.mark.parametrize(
    ("dataset", "table", "attname", "least"),
    [
        ("agglomerations", "AgglomerationSource", "inhabitants", 100_000),
        ("major-roads", "MajorRoadSource", "annual_traffic", 3_000_000),
        ("major-railways", "MajorRailwaySource", "annual_traffic", 30_000),
        ("major-airports", "MajorAirportSource", "annual_traffic", 50_000),
    ],
)
def test_sources_under_the_threshold(dataset, table, attname, least):
    sources = filled(f"df1_5/{dataset}", **{table: [{attname: n} for n in (least, least - 1, -2, None)]})
    assert [finding.row_number for finding in findings("below-threshold", sources)] == [2, 3]


def test_a_roads_name_and_link_are_given_whole_or_not_at_all():
    rows = [
        {},
        {"local_name": "West Autobahn", "language": "deu", "english_name": "Western Motorway"},
        {"local_name": "West Autobahn", "english_name": "Western Motorway"},
        {"reference_object": "link-1"},
    ]
    found = findings("condition-unmet", filled("df1_5/major-roads", MajorRoadSource=rows))
    assert {(finding.row_number, finding.group.field) for finding in found} == {
        (3, "roadName_localNameLanguage"),
        (4, "linkToReferenceDataset"),
    }
