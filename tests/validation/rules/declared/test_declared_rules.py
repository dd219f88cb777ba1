"""The rules that follow from a table's declaration, each where it fires and where it is silent."""

from datetime import UTC, datetime

import pytest
import shapely

from dataflows.models import ImportNote, Revision
from dataflows.revisions import revise, undo_import
from tests.support.rows import by_name, delivery_of, filled, findings
from validation.engine import validate
from validation.findings import Stage

pytestmark = pytest.mark.django_db

VIENNA = shapely.Point(4811780, 2803580)
LDEN = "NoiseContours_majorAirportsIncludingAgglomeration_Lden"
BAND = {
    "icao_code": "LOWW",
    "exposure_type": "mostExposedFacade",
    "noise_level": "Lden5559",
    "exposed_people": 1,
}


def airports(*rows):
    return filled("df1_5/major-airports", MajorAirportSource=[{"icao_code": "LOWW"} | row for row in rows])


def noise_map(exposures=("LOWW",), values=({},), **tables):
    parents = [{"icao_code": code} for code in exposures]
    bands = [BAND | value for value in values]
    return filled("df4_8/major-airports", ExposureMajorAirport=parents, ExposureValue=bands, **tables)


def found(code, *revisions, **options):
    return [(f.group.field, f.row_number, f.group.level) for f in findings(code, *revisions, **options)]


def test_a_missing_key_or_geometry_blocks_and_another_missing_value_is_an_error():
    whole = {"geometry": VIENNA, "annual_traffic": 60000}
    missing = found("value-missing", airports(whole, {"icao_code": None}))
    assert {("ICAOCode", 2, "BLOCKER"), ("geometry", 2, "BLOCKER"), ("annualTrafficFlow", 2, "ERROR")} <= set(
        missing
    )
    assert not [f for f in missing if f[1] == 1 and f[0] in ("ICAOCode", "geometry", "annualTrafficFlow")]


def test_a_cell_that_did_not_parse_gives_one_finding_with_its_text():
    revision = airports({"annual_traffic": 60000}, {"unparsed": {"annual_traffic": "many"}})
    [finding] = findings("value-type", revision)
    assert (finding.row_number, finding.value, finding.source_identifier) == (2, "many", "rows.gpkg")
    assert "annualTrafficFlow" not in [field for field, *_ in found("value-missing", revision)]


def test_long_texts_and_negative_numbers():
    revision = airports(
        {"reference_object": "x" * 10_000, "annual_traffic": 0},
        {"reference_object": "x" * 10_001, "annual_traffic": -2},
    )
    assert found("value-too-long", revision) == [("linkToReferenceObject", 2, "ERROR")]
    assert found("value-negative", revision) == [("annualTrafficFlow", 2, "ERROR")]


def test_an_unknown_code_names_the_nearest():
    [finding] = findings("code-unknown", noise_map(values=[{}, {"noise_level": "Lden60-64x"}]))
    assert (finding.row_number, finding.group.level) == (2, "BLOCKER")
    assert "Did you mean Lden6064?" in finding.message


def test_each_value_of_a_list_is_looked_up():
    cells = ["agglomerationRoad;agglomerationAir", "agglomerationRoad;agglomerationRaod"]
    revision = filled(
        "df1_5/agglomerations", AgglomerationSource=[{"applicable_sources": cell} for cell in cells]
    )
    [finding] = findings("code-unknown", revision)
    assert finding.row_number == 2
    assert finding.message.startswith("“agglomerationRaod” is not a code")


def test_a_repeated_row_is_one_finding_and_empty_keys_do_not_repeat():
    rows = [
        {"feature_id": 1},
        {"icao_code": "LOWS"},
        {"feature_id": 1},
        {"icao_code": None},
        {"icao_code": None},
    ]
    [finding] = findings("key-duplicate", airports(*rows))
    assert (finding.row_number, finding.message) == (3, "ICAOCode LOWW is also in row 1 of rows.gpkg.")


def test_links_hold_in_both_directions():
    revision = noise_map(["LOWW", "LOWS"], [{}, {"icao_code": "EDDM"}])
    assert found("parent-missing", revision) == [("ICAOCode", 2, "BLOCKER")]
    assert [f.value for f in findings("parent-unused", revision)] == ["LOWS"]
    assert found("parent-missing", noise_map()) == found("parent-unused", noise_map()) == []


def test_broken_links_beyond_those_kept_in_memory_are_found_too(monkeypatch):
    monkeypatch.setattr("validation.rules.declared.links.KEPT_KEYS", 2)
    parents, strays = [f"LO{c}{c}" for c in "ABCDE"], [f"ED{c}{c}" for c in "FGHIJ"]
    revision = noise_map(parents, [{"icao_code": code} for code in (*strays, None)])
    assert [f.value for f in findings("parent-missing", revision)] == strays
    assert [f.value for f in findings("parent-unused", revision)] == parents


def test_a_misspelt_key_is_one_finding_that_names_both_spellings():
    revision = noise_map(["LOWV"], [{}, {"noise_level": "Lden6064"}])
    assert [f.message for f in findings("parent-missing", revision)] == [
        "ExposureMajorAirport has no row for ICAOCode LOWW, to which 2 rows link. Its row for ICAOCode LOWV "
        "has no details in ExposureValue, so one of the two may be misspelt."
    ]
    assert not findings("parent-unused", revision)


@pytest.mark.parametrize(("code", "rule"), [(None, "value-missing"), ("LOWV", "reference-unknown")])
def test_a_parent_whose_key_has_a_blocker_breaks_no_link_but_its_own(code, rule):
    revision, sources = noise_map([code], [{}, {}, {"icao_code": "EDDM"}]), {"references": [airports({})]}
    assert ("ICAOCode", 1, "BLOCKER") in found(rule, revision, **sources)
    assert [f.value for f in findings("parent-missing", revision, **sources)] == ["EDDM"]
    assert not findings("parent-unused", revision, **sources)


def test_an_empty_parent_table_is_one_finding_not_one_per_row():
    revision = noise_map([], [{}, {"noise_level": "Lden6064"}])
    assert not findings("parent-missing", revision)
    assert "ExposureMajorAirport" in [f.group.table for f in findings("table-empty", revision)]


def test_a_dataset_that_is_not_reported_may_be_empty_but_the_declaration_may_not():
    empty = filled("df1_5/major-roads"), filled("df1_5/declaration")
    assert not findings("table-empty", airports({}), *empty)
    [finding] = findings("table-empty", airports({}), *empty, in_portal=True)
    assert finding.group.dataset == "df1_5/declaration"


def test_declared_conditions_are_enforced_under_their_own_codes():
    early, late = datetime(2021, 1, 1, tzinfo=UTC), datetime(2021, 12, 31, tzinfo=UTC)
    right = {"measured_from": early, "measured_to": late, "source": "majorAirportsIncludingAgglomeration"}
    wrong = {"measured_from": late, "measured_to": early, "source": "roadsInAgglomeration"}
    revision = noise_map(**{LDEN: [right, wrong]})
    assert [row for _, row, _ in found("dates-out-of-order", revision)] == [2]
    assert [row for _, row, _ in found("source-mismatch", revision)] == [2]
    traffic = airports({"annual_traffic": 50_001}, {"annual_traffic": 49_999})
    assert found("below-threshold", traffic) == [("annualTrafficFlow", 2, "WARNING")]


def test_an_unknown_airport_is_one_finding_however_many_bands_it_has():
    revision = noise_map(["LOWW", "LOWS"], [{}, {"icao_code": "LOWS"}, {"icao_code": "LOWS"}])
    assert [f.value for f in findings("reference-unknown", revision, references=[airports({})])] == ["LOWS"]


def test_without_the_other_dataflow_the_portal_blocks_once_and_check_says_not_checked():
    revision = noise_map(["LOWW", "LOWS"])
    [finding] = findings("reference-unknown", revision, in_portal=True)
    assert "Release Noise sources (DF1_5) first" in finding.message
    run = validate(delivery_of(revision), Stage.VALIDATION)
    assert not run.groups.filter(code="reference-unknown")
    assert "reference-unknown" in [entry["rule"] for entry in run.not_checked]


def test_dropping_an_identifier_that_a_released_map_uses():
    dependants = by_name([noise_map()])
    assert not findings("reference-withdrawn", airports({}), dependants=dependants)
    [finding] = findings("reference-withdrawn", airports({"icao_code": "LOWS"}), dependants=dependants)
    assert finding.value == "LOWW"


def test_an_attachment_must_be_among_the_supporting_files():
    revision = filled("df1_5/declaration", SubmissionDeclaration=[{"explanatory_file": "why.pdf"}])
    others = [
        filled(f"df1_5/{slug}")
        for slug in ("agglomerations", "major-airports", "major-railways", "major-roads")
    ]
    assert findings("attachment-missing", revision, *others, in_portal=True)
    assert not findings("attachment-missing", revision, *others, in_portal=True, attachments=("why.pdf",))


@pytest.mark.parametrize("code", ["value-normalised", "column-ignored", "table-ignored"])
def test_a_readers_note_is_reported_until_its_import_is_undone(code):
    with revise(airports({}).dataset, Revision.Kind.IMPORT, "Imported") as change:
        change.add(
            [ImportNote(rule=code, source_identifier="a.csv", row_number=3, message="Noted.", count=2)]
        )
    [finding] = findings(code, change.revision)
    assert (finding.message, finding.group.count, finding.row_number) == ("Noted. (2 cases)", 2, 3)
    assert not findings(code, undo_import(change.revision))
