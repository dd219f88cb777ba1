"""`noiseport repair`. All but the first test run it in this process."""

import sqlite3
from argparse import ArgumentParser
from contextlib import closing
from dataclasses import replace

import pytest
from shapely import LineString

from dataflows.catalogue import DATASETS
from dataflows.errors import Refused
from dataflows.importing import import_file
from dataflows.models import Dataset
from dataflows.writers import write_rows
from reporting.cli import check, repair
from tests.support.repairs import CROSSED
from tests.support.spatial import LDEN, contour_rows, here

ROADS = DATASETS["df4_8/major-roads"]
VOIDABLES = [{"primary_id": 1, "primary_table": LDEN}]


def road_map(path, contours=CROSSED, schema=ROADS):
    rows = [row | {"source": ROADS.table(LDEN).source_code} for row in contour_rows(*contours)]
    return write_rows(schema, {LDEN: rows, "Voidables": VOIDABLES}, path)


def sources(path):
    road = {"road_id": "RD_AT_00_1", "geometry": here(LineString([(210, 50), (290, 50)]))}
    return write_rows(DATASETS["df1_5/major-roads"], {"MajorRoadSource": [road]}, path)


def run(*words):
    parser = ArgumentParser()
    repair.add_arguments(parser)
    repair.run(parser.parse_args([*map(str, words), "--country=AT"]))


def found_in(path):
    """The rules that `check` reports, and the rows that it counts."""
    dataset = Dataset.start(ROADS.name, "AT")
    import_file(dataset, path, path.name)
    report = check.check({ROADS.name: dataset}, "AT")
    return {group["rule"] for group in report["findings"] if group["level"] != "INFO"}, report["datasets"]


def test_the_contours_are_mended_and_the_sources_passed_over(noiseport, tmp_path):
    road_map(tmp_path / "maps.gpkg")
    sources(tmp_path / "sources.gpkg")
    done = noiseport("repair", "maps.gpkg", "sources.gpkg", "--country=AT", "--to=mended.gpkg")
    assert done.returncode == 0, done.stderr
    assert "Not repaired or written: df1_5/major-roads" in done.stderr
    (quietest,) = (line.split() for line in done.stdout.splitlines() if line.split()[:1] == ["Lden5559"])
    assert quietest[-2:] == ["15,000", "15,000"]
    with closing(sqlite3.connect(tmp_path / "mended.gpkg")) as mended:
        assert mended.execute(f"SELECT id, category FROM {LDEN}").fetchall() == [
            (1, "Lden5559"),
            (2, "Lden6064"),
        ]


@pytest.mark.parametrize(
    ("name", "only_contours"), [("a.gpkg", False), ("a.gpkg", True), ("a.zip", True), ("a.xlsx", True)]
)
def test_the_output_has_the_inputs_rows_and_findings_but_for_the_geometry(db, tmp_path, name, only_contours):
    tables = (ROADS.table(LDEN), ROADS.table("Voidables")) if only_contours else ROADS.tables
    given = road_map(tmp_path / "maps.gpkg", schema=replace(ROADS, tables=tables))
    run(given, "--to", tmp_path / name)
    rules, rows = found_in(given)
    assert "geometry-invalid" in rules
    assert found_in(tmp_path / name) == (rules - {"geometry-invalid"}, rows)


def test_with_nothing_to_mend_it_says_so_and_writes_the_output(db, tmp_path, capsys):
    run(road_map(tmp_path / "maps.gpkg", CROSSED[1:]), "--to", tmp_path / "same.gpkg")
    assert "nothing to repair" in capsys.readouterr().out
    assert (tmp_path / "same.gpkg").exists() and not Dataset.objects.filter(scratch=True).exists()


def test_an_input_is_not_overwritten_under_another_name(db, tmp_path):
    given = road_map(tmp_path / "maps.gpkg")
    (link := tmp_path / "link.gpkg").symlink_to(given)
    with pytest.raises(Refused, match="one of the files to read"):
        run(link, "--to", given)


def test_contours_of_two_datasets_are_refused_and_nothing_is_written(db, tmp_path):
    railways = {LDEN.replace("Roads", "Railways"): contour_rows(*CROSSED)}
    given = (
        road_map(tmp_path / "a.gpkg"),
        write_rows(DATASETS["df4_8/major-railways"], railways, tmp_path / "b.gpkg"),
    )
    with pytest.raises(Refused, match="several datasets: df4_8/major-roads, df4_8/major-railways"):
        run(*given, "--to", tmp_path / "mended.gpkg")
    assert set(tmp_path.iterdir()) == set(given)
