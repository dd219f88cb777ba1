"""Action plans in the layout of the 2024 templates."""

import csv
import io
from collections import defaultdict
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from dataflows.catalogue import DATASETS
from dataflows.conventions import OWN_SHEETS
from dataflows.errors import Refused
from dataflows.writers import FORMATS, export, stored_rows, template
from reporting.demo.plans import rows_by_dataset
from tests.support.files import notes, upload, workbook
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

RAILWAYS, ROADS = "df7_10-major-railways/plan", "df7_10-major-roads/plan"
TEMPLATES = {
    "Agglomerations": "df7_10-agglomerations/plan",
    "Roads": ROADS,
    "Railway": RAILWAYS,
    "Airports": "df7_10-major-airports/plan",
    "CoverageArea": "df7_10-major-roads/coverage-area",
    "QuietAreas": "df7_10-quiet-areas/quiet-areas",
}
PLAN = "actionPlanId_identifier"
SCOPE_SHEETS = {  # with sound rows and faulty ones
    "NAP_MajorRoad_LAU": [
        [PLAN, "roadIdIdentifier", "allInLAUCode", "LAUCode"],
        ["A", "", "Yes", "41801;41802"],
        ["A", "R1;R2", "No", "90001"],
        ["B", "R1", "No", ""],
        ["C", "", "partly", "41803"],
        ["D", "", "", "41803"],
        ["E", "R1", "Yes", "41803"],
    ],
    "NAP_MajorRoad_NUTS": [
        [PLAN, "roadIdIdentifier", "allInNUTSCode", "NUTSLevel", "NUTSCode"],
        ["F", "", "Yes", "NUTS1", "AT130"],
        ["F", "R3", "No", "NUTS2", "AT11"],
        ["G", "", "Yes", "", ""],
    ],
    "NAP_MajorRoad_Country": [
        [PLAN, "roadIdIdentifier", "allInCountry", "countryCode"],
        ["H", "", "Yes", "AT"],
        ["I", "R4", "No", "DE"],
    ],
}


def sheets(path):
    with ZipFile(path) as archive:
        texts = {name: archive.read(name).decode("utf-8-sig") for name in archive.namelist()}
    return {name.removesuffix(".csv"): list(csv.reader(io.StringIO(text))) for name, text in texts.items()}


def reference(test_data, name):
    with (test_data / "reference" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def content(revision):
    tables = revision.dataset.schema.tables
    return {t.table_name: [row | {"pk": 0} for row in stored_rows(revision, t)] for t in tables}


def again(revision, path, **options):
    imported = upload(revision.dataset.name, export(revision, path, **options).read_bytes(), path.name)
    assert not notes(imported, "column-ignored") + notes(imported, "table-ignored")
    return imported


@pytest.mark.parametrize("official", TEMPLATES)
def test_a_template_has_the_official_sheets_and_columns_in_their_order(test_data, official, tmp_path):
    expected = defaultdict(list)
    for row in sorted(reference(test_data, "df7_10_columns.csv"), key=lambda row: int(row["position"])):
        if row["template"] == official:
            expected[row["table"]].append(row["column"])
    schema = DATASETS[TEMPLATES[official]]

    written = sheets(template(schema, tmp_path / "blank.zip", layout="2024"))

    assert {name: rows[0] for name, rows in written.items()} == expected
    if not schema.is_spatial:
        book = load_workbook(template(schema, tmp_path / "blank.xlsx", layout="2024"))
        assert {s.title: list(next(s.values)) for s in book if s.title not in OWN_SHEETS} == expected


def test_the_drop_down_lists_have_the_official_spellings(test_data, tmp_path):
    official = defaultdict(set)
    for row in reference(test_data, "codelists_2024.csv"):
        official[row["list"]].add(row["value"])
    names = {
        "LegislationLevelValue": "CitationLevelValue",
        "NoiseSourceValue": "NoiseSourceValue_Agglomerations",
        "StakeholdersTypeValue": "StakeholderValue",
    }
    offered = {}
    for dataset in (TEMPLATES["Agglomerations"], RAILWAYS):
        book = load_workbook(template(DATASETS[dataset], tmp_path / "blank.xlsx", layout="2024"))
        for name, *codes in list(book["Codes"].iter_cols(values_only=True))[::2]:
            offered[names.get(name, name)] = set(codes) - {None}

    assert len(offered) == 13
    assert offered == {name: official[name] for name in offered}


def test_the_scope_sheets_are_written_as_they_came(tmp_path):
    revision = upload(ROADS, workbook(**SCOPE_SHEETS), "plan.xlsx")
    remarks = []

    written = sheets(export(revision, tmp_path / "plan.zip", layout="2024", tell=remarks.append))

    assert {name: written[name] for name in SCOPE_SHEETS} == SCOPE_SHEETS
    assert remarks == []


@pytest.mark.parametrize("layout", ["default", "2024"])
@pytest.mark.parametrize("suffix", FORMATS)
def test_the_scope_sheets_lose_nothing_in_either_layout(layout, suffix, tmp_path):
    revision = upload(ROADS, workbook(**SCOPE_SHEETS), "plan.xlsx")

    imported = again(revision, tmp_path / f"plan{suffix}", layout=layout)

    # The rows of three sheets come in the order of their row numbers.
    assert sorted(content(imported)["NAP_MajorRoad"], key=str) == sorted(
        content(revision)["NAP_MajorRoad"], key=str
    )


@pytest.mark.parametrize("official", ["Agglomerations", "Airports", "CoverageArea", "QuietAreas"])
def test_the_demo_comes_back_as_it_was(official, tmp_path):
    name = TEMPLATES[official]
    revision = again(filled(name, **rows_by_dataset()[name]), tmp_path / "numbered.zip")

    for suffix in FORMATS:
        assert content(again(revision, tmp_path / f"plan{suffix}", layout="2024")) == content(revision)


def test_the_default_layout_has_the_guidelines_columns_unless_a_row_needs_more(tmp_path):
    official = [PLAN, "railIdIdentifier", "allInLAUCode", "allInNUTSCode", "allInCountry"]
    assert sheets(template(DATASETS[RAILWAYS], tmp_path / "blank.zip"))["NAP_MajorRail"] == [official]
    for cells, more in (({"all_in_lau": "41801"}, []), ({"rail_id": "R1", "in_lau": "41801"}, ["inLAUCode"])):
        written = sheets(export(filled(RAILWAYS, NAP_MajorRail=[cells]), tmp_path / "plan.zip"))
        assert written["NAP_MajorRail"][0] == official + more


def test_a_scope_of_the_guidelines_gets_a_row_for_each_unit_and_segment(tmp_path):
    scope = [
        {"plan_id": "A", "all_in_lau": "41801;41802"},
        {"plan_id": "B", "all_in_nuts": "AT1;AT211"},
        {"plan_id": "C", "all_in_country": "AT"},
        {"plan_id": "D", "rail_id": "R1;R2"},
    ]
    remarks = []

    path = export(
        filled(RAILWAYS, NAP_MajorRail=scope), tmp_path / "p.zip", layout="2024", tell=remarks.append
    )

    lau, nuts, country = (sheets(path)[f"NAP_MajorRail_{kind}"][1:] for kind in ("LAU", "NUTS", "Country"))
    assert lau == [["A", "Yes", "41801", ""], ["A", "Yes", "41802", ""]]
    assert nuts == [["B", "Yes", "NUTS1", "AT1", ""], ["B", "Yes", "NUTS3", "AT211", ""]]
    assert country == [["C", "Yes", "AT", ""], ["D", "No", "AT", "R1"], ["D", "No", "AT", "R2"]]
    assert ["(2) are in NAP_MajorRail_Country" in remark for remark in remarks] == [True]


def test_a_unit_that_the_railway_template_has_no_column_for_is_kept_and_told(tmp_path):
    revision = filled(RAILWAYS, NAP_RailMappingResultDetail=[{"plan_id": "A", "unit_code": "AT11"}])
    remarks = []

    imported = again(revision, tmp_path / "plan.zip", layout="2024", tell=remarks.append)

    assert content(imported) == content(revision)
    assert ["no ESTATUnitCode in NAP_RailMappingResultDetail" in remark for remark in remarks] == [True]


def test_codes_are_spelt_as_in_the_templates_and_read_back(tmp_path):
    measures = {"plan_id": "A", "planned": "sensitiveAreasPlanning;railTrack;bansReroutingPassengers;trams"}
    revision = filled(
        RAILWAYS,
        NoiseActionPlanMajorRail=[{"plan_id": "A", "results_evaluation": "measurement"}],
        NAP_RailReductionMeasure=[measures],
    )

    imported = again(revision, path := tmp_path / "plan.zip", layout="2024")

    written = sheets(path)
    assert (
        "sensitiveAreaPlanning;railTrack;bansReroutingPassenger;trams"
        in written["NAP_RailReductionMeasure"][1]
    )
    assert written["NoiseActionPlanMajorRail"][1][-1] == "measurements"
    assert content(imported) == content(revision)


@pytest.mark.parametrize(
    ("name", "layout", "message"),
    [("df3/limit-values", "2024", "has no 2024 layout"), (ROADS, "2023", "Choose one of default, 2024")],
)
def test_a_layout_that_the_dataset_lacks_is_refused(name, layout, message, tmp_path):
    with pytest.raises(Refused, match=message):
        template(DATASETS[name], tmp_path / "blank.zip", layout=layout)
    assert not list(tmp_path.iterdir())
