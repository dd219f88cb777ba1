"""Codes of NUTS 2021 and 2024 side by side. Utrecht is NL31 or NL35, and Zuid-Holland NL33 or NL36."""

import pytest
from django.contrib.gis.geos import MultiPolygon, Polygon

from dataflows.catalogue import DATASETS
from dataflows.reference_files import load
from tests.support.noise_maps import X, Y, facade, road_maps, roads
from tests.support.rows import delivery_of, filled, findings
from validation.engine import judge
from validation.findings import Stage
from validation.rules.sources.units import territorial_columns
from vocabularies.models import TerritorialUnit
from vocabularies.units import Units

pytestmark = pytest.mark.django_db

EDITION = "territorial-unit-edition"
WITH_NUTS = [
    (name, table)
    for name, schema in DATASETS.items()
    for table in schema.tables
    if territorial_columns(table) and getattr(table, "unit_levels", {}).get("unit_code") != ("LAU",)
]


def dutch(*codes, **tables):
    scopes = ((f"NUTS{len(code) - 2}" if code.startswith("NL") else "LAU", code) for code in codes)
    return road_maps(*scopes, country="NL", **tables)


def messages(code, revision, **options):
    return [finding.message for finding in findings(code, revision, **options)]


def store(code, version, level="NUTS2", parent="", road=None):
    """Load a Dutch unit, with a boundary around the road of this number."""
    box = road and Polygon.from_bbox((X + 10_000 * road - 500, Y - 500, X + 10_000 * road + 1500, Y + 500))
    boundary = box and MultiPolygon(box, srid=3035)
    TerritorialUnit.objects.create(
        country="NL", level=level, version=version, code=code, parent=parent, boundary=boundary
    )


def test_codes_of_the_other_edition_are_one_warning_that_names_both():
    maps = dutch("NL11", "NL31", "NL33")
    assert messages(EDITION, maps) == [
        "Utrecht (NL31) and Zuid-Holland (NL33) are codes of NUTS 2021, and this cycle uses NUTS 2024. "
        "The cycle's edition has NL35 for NL31, NL36 for NL33."
    ]
    assert not messages(EDITION, maps, nuts_version=2021)
    assert (
        "of NUTS 2024, and this cycle uses NUTS 2021"
        in messages(EDITION, dutch("NL35"), nuts_version=2021)[0]
    )


@pytest.mark.parametrize(("name", "table"), WITH_NUTS, ids=lambda each: getattr(each, "table_name", each))
def test_every_table_with_nuts_codes_takes_both_editions(name, table):
    cells = {"all_in_nuts": "NL11;NL31"} if hasattr(table, "all_in_nuts") else {"unit_code": "NL31"}
    revision = filled(name, "NL", **{table.table_name: [cells]})
    assert not findings("territorial-unit-unknown", revision)
    assert [finding.value for finding in findings(EDITION, revision)] == ["NL31"]


def test_a_lau_of_another_loaded_edition_is_a_warning_but_only_beside_the_cycles_list():
    store("GM1", 2023, "LAU")
    rows = facade(noise_source="agglomerationRoad", unit_code="GM1") + facade(unit_code="GM9")
    maps = filled("df4_8/agglomerations", "NL", ExposureValueInAgglomeration=rows)
    assert not findings(EDITION, maps) + findings("territorial-unit-unknown", maps)
    store("GM2", 2020, "LAU")
    assert messages(EDITION, maps) == ["GM1 is a code of LAU 2023, and this cycle uses LAU 2020."]
    assert messages("territorial-unit-unknown", maps) == [
        "“GM9” is not a LAU code of Netherlands in LAU 2020 or LAU 2023."
    ]


def test_the_reference_must_name_the_edition_of_the_codes():
    def said(title, *codes):
        return messages(EDITION, dutch(*codes, ESTATUnitReference=[{"nuts_title": title}]))

    assert said("NUTS 2021, Version date: 01/02/2020", "NL35") == [
        "ESTATNUTSReferenceTitle names NUTS 2021, but Utrecht (NL35) is a code of NUTS 2024."
    ]
    assert not said("NUTS 2021", "NL11") + said("NUTS 2024", "NL35") + said("CBS provinces", "NL35")
    (one_cause,) = said("NUTS 2024", "NL31")
    assert one_cause.endswith("ESTATUnitReference names NUTS 2024, which does not fit the codes.")


def test_a_programme_names_its_edition_in_its_row():
    name, table = next(each for each in WITH_NUTS if each[0].startswith("df6_9"))
    rows = [{"unit_code": "NL35", "unit_dataset": title} for title in ("NUTS 2024", "NUTS 2021")]
    assert [f.row_number for f in findings(EDITION, filled(name, "NL", **{table.table_name: rows}))] == [2]


@pytest.mark.parametrize(
    ("codes", "twice"),
    [
        (("NL31", "NL35"), [("NL31", "BLOCKER")]),
        (("NL310", "NL35"), [("NL35", "BLOCKER")]),
        (("GM1", "NL35"), [("NL35", "ERROR")]),
        (("GM1", "NL31"), [("NL31", "BLOCKER")]),
        (("NL310", "NL3"), [("NL3", "BLOCKER")]),
        (("NL31", "NL36"), []),
    ],
)
def test_the_same_ground_in_two_editions_is_counted_twice(codes, twice):
    store("GM1", 2020, "LAU", "NL310")
    found = findings("reporting-levels-mixed", dutch(*codes))
    assert [(finding.value, finding.group.level) for finding in found] == twice


def test_different_segments_in_the_same_region_are_not_counted_twice():
    maps = road_maps(("NUTS2", "NL31", "RD_NL_00_1"), ("NUTS2", "NL35", "RD_NL_00_2"), country="NL")
    assert not findings("reporting-levels-mixed", maps)


def test_a_region_that_has_moved_to_another_is_not_in_the_namesake_of_its_old_one():
    oeste_and_centro = road_maps(("NUTS3", "PT16B"), ("NUTS2", "PT19"), country="PT")
    assert not findings("reporting-levels-mixed", oeste_and_centro)


def test_mixed_editions_are_named_only_where_they_may_cover_the_same_ground():
    assert "(NL36) may cover some of the same ground" in messages(EDITION, dutch("NL31", "NL36"))[0]
    assert "mixed" not in messages(EDITION, dutch("NL111", "NL36"))[0]


def left_out(*codes):
    """Return the roads without exposure, of three, or the reason for not checking."""
    judgement = judge(delivery_of(dutch(*codes), references=[roads(3)]), Stage.ACCEPTANCE)
    reasons = [each["why"] for each in judgement.not_checked if each["rule"] == "entity-missing"]
    groups = (found for (rule, *_), found in judgement.groups.items() if rule == "entity-missing")
    return reasons or [case.value[-1] for found in groups for case in found.cases]


def test_all_regions_of_either_edition_leave_no_road_out():
    for year in (2021, 2024):
        assert left_out(*Units("NL", year).at("NUTS2")) == []


def test_the_boundaries_of_the_older_edition_stay_in_use():
    for road, code in enumerate(("NL11", "NL31", "NL33"), 1):
        store(code, 2021, road=road)
    assert left_out("NL11", "NL31") == ["3"]
    assert left_out("NL11") == ["2", "3"]
    assert left_out("NL11", "NL35") == ["No NUTS 2024 boundaries are loaded to tell where each segment lies."]
    store("NL35", 2024, road=2)
    assert left_out("NL11", "NL35") == ["3"]
    assert left_out("NL11", "NL35", "NL33") == []
    drawn = Units("NL").with_boundaries("NUTS2").values_list("code", "version")
    assert set(drawn) == {("NL11", 2021), ("NL35", 2024)}


def test_units_of_either_edition_have_names_and_holders():
    store("GM1", 2020, "LAU", "NL310")
    units = Units("NL")
    assert units.holders("GM1") == ["NL310", "NL31", "NL3", "NL"]
    assert units.holders("NL350") == ["NL35", "NL3", "NL"]
    assert units.find("NL31").name == units.find("NL35").name == "Utrecht"
    assert "NL31" not in units.at("NUTS2")
    assert units.fill_country(Units("NL", 2021).at("NUTS2"))
    assert not units.fill_country(["NL1", "NL2", "NL31"])


def test_a_nuts_file_that_names_no_edition_has_that_of_its_codes(tmp_path):
    for code, year in (("NL31", 2021), ("NL35", 2024)):
        (path := tmp_path / "regions.csv").write_text(f"NUTS_ID,NUTS_NAME\nNL11,Groningen\n{code},Utrecht\n")
        assert load(path).summary == f"Loaded 2 units of NUTS {year}."


@pytest.mark.parametrize("editions", [(2021,), (2024,), (2021, 2024)])
def test_units_without_exposure_are_sought_in_the_edition_of_the_codes(editions):
    regions = {2021: ("NL11", "NL31", "NL33"), 2024: ("NL11", "NL35", "NL36")}
    for year in editions:
        for road, code in enumerate(regions[year], 1):
            store(code, year, road=road)

    def missing(*codes):
        return [f.value for f in findings("territorial-unit-missing", dutch(*codes), references=[roads(3)])]

    for year, codes in regions.items():
        assert missing(*codes) == []
        assert missing(*codes[1:]) == ["NL11"]
        assert missing(*codes[:2]) == ([codes[2]] if year in editions else [])
    assert missing("NL11", "NL31", "NL36") == []
