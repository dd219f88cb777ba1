import json

import pytest

from dataflows.models import Dataset
from dataflows.models.df1_5_sources import MajorAirportSource
from reporting.accounts.models import ApiKey
from validation.models import Run


def check(noiseport, *words):
    done = noiseport("check", *words, "--country", "at", "--format", "json")
    return done.returncode, json.loads(done.stdout)


def test_check_adds_files_up_takes_references_and_leaves_nothing_behind(noiseport, airports):
    files = airports.source_file("LOWW"), airports.source_file("LOWS"), airports.map_file("LOWW", "LOWI")
    status, report = check(noiseport, *files)
    assert (status, report["releasable"]) == (1, False)
    assert report["datasets"][0] == {"dataset": "df1_5/major-airports", "tables": {"MajorAirportSource": 2}}
    [blocker] = [group for group in report["findings"] if group["level"] == "BLOCKER"]
    assert (blocker["rule"], blocker["examples"][0]["value"]) == ("reference-unknown", "LOWI")
    assert not (Dataset.objects.exists() or MajorAirportSource.objects.exists() or Run.objects.exists())


@pytest.mark.parametrize(("format", "expected"), [("text", "Can be released"), ("html", "&lt;i&gt;")])
def test_check_reports_to_people(noiseport, airports, format, expected):
    done = noiseport("check", airports.source_file("<i>"), "--country=AT", f"--format={format}")
    assert (done.returncode, expected in done.stdout) == (0, True)


def test_check_writes_all_of_a_buffered_report_before_it_exits(noiseport, airports):
    files = airports.source_file("LOWW"), airports.map_file("LOWI")
    done = noiseport("check", *files, "--country=AT", PYTHONUNBUFFERED="")
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1].startswith("Cannot be released")


def test_check_ends_with_2_on_a_file_that_cannot_be_read(noiseport, tmp_path):
    (tmp_path / "map.gpkg").write_bytes(b"%PDF-1.7")
    done = noiseport("check", "map.gpkg", "--country=AT")
    assert (done.returncode, done.stdout) == (2, "")
    assert "PDF" in done.stderr


def test_apikey_prints_a_working_key(noiseport, people):
    assert ApiKey.user_for(noiseport("apikey", "lead-at", "df4_8", "AT").stdout.strip()) == people.lead
    assert "no role" in noiseport("apikey", "lead-at", "df4_8", "PL").stderr


def test_the_vienna_samples_give_their_known_results(noiseport, test_data):
    samples = test_data / "samples"
    status, report = check(noiseport, *samples.glob("df1_5/*.gpkg"), *samples.glob("df4_8/*.gpkg"))
    tables = {dataset["dataset"]: dataset["tables"] for dataset in report["datasets"]}
    assert status == 0
    assert sorted(tables["df4_8/major-airports"].values()) == [0, 0, 1, 5, 7, 23]
    assert list(tables["df1_5/major-roads"].values()) == [500, 500]

    def found(dataset):
        groups = [g for g in report["findings"] if g["dataset"] == dataset and g["level"] != "INFO"]
        return {group["rule"]: group["count"] for group in groups}

    assert found("df4_8/major-airports") == {"exposure-band-missing": 1}
    assert found("df1_5/major-airports") == {}
    roads = found("df1_5/major-roads")
    assert (roads["below-threshold"], roads["measure-differs-from-geometry"]) == (187, 25)


def test_contours_in_shapefiles_pass_by_themselves(noiseport, test_data):
    done = noiseport("check", *test_data.glob("samples/bordeaux/*"), "--country=FR", "--format=json")
    report = json.loads(done.stdout)
    assert done.returncode == 0
    assert [rows for rows in report["datasets"][0]["tables"].values() if rows] == [9, 12]
    assert "table-empty" in [entry["rule"] for entry in report["not_checked"]]
