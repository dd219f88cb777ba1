from openpyxl import load_workbook

from reporting.cli._report import as_text
from tests.support.files import workbook


def test_template_writes_a_blank_file(noiseport, tmp_path):
    assert noiseport("template", "df3/limit-values", "--to", "blank.xlsx").returncode == 0
    assert "Help" in load_workbook(tmp_path / "blank.xlsx").sheetnames
    assert "There are no rows to check" in noiseport("check", "blank.xlsx", "--country=AT").stdout


def test_a_dataflow_in_place_of_a_dataset_gets_its_datasets_listed(noiseport):
    done = noiseport("template", "DF3", "--to", "blank.xlsx")
    assert done.stderr.endswith("“DF3” is not one of df3/limit-values, df3/declaration\n")


def test_convert_writes_one_dataset_and_tells_what_it_changed(noiseport, tmp_path):
    roads, railways = [["UniqueRoadId"], ["AT_a_rd00001"]], [["UniqueRailID"], ["AT_a_rl00001"]]
    (tmp_path / "old.xlsx").write_bytes(workbook(DF_1_5_MRoad=roads, DF_1_5_MRail=railways))
    words = (
        "convert",
        "old.xlsx",
        "--country=AT",
        "--to=new.xlsx",
        "--convert-identifiers=yes",
        "--mapping=ids.csv",
    )

    undecided = noiseport(*words)
    assert (undecided.returncode, "Choose one with --dataset" in undecided.stderr) == (2, True)

    done = noiseport(*words, "--dataset=df1_5/major-roads")
    assert "Identifiers were converted" in done.stderr
    assert load_workbook(tmp_path / "new.xlsx")["MajorRoadSource"]["B2"].value == "RD_AT_00_1"
    assert "AT_a_rd00001,RD_AT_00_1" in (tmp_path / "ids.csv").read_text()


def test_a_verdict_says_how_many_rules_were_not_checked():
    skipped = [{"rule": "reference-unknown", "why": why} for why in ("No DF1_5.", "No DF2.")]
    report = {"releasable": True, "datasets": [], "findings": [], "totals": {"BLOCKER": 0}}

    assert as_text(report | {"not_checked": []}).endswith("Can be released (blockers: 0).")
    assert as_text(report | {"not_checked": skipped}).endswith(
        "No blocker found (blockers: 0). 1 rule was not checked."
    )
