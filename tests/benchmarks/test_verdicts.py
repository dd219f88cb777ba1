"""The benchmark accepts Noiseport's verdict on each form, and no wrong one."""

import subprocess
import sys
from dataclasses import replace

import pytest

from benchmarks.delivery import COUNTRY, SLUG, TABLES
from benchmarks.forms import COMPARED, DISSOLVED, SPLIT, TIDY, TILED
from benchmarks.verdicts import WrongVerdict, confirm_repair, confirm_report
from benchmarks.watching import MemoryWatch
from dataflows.importing import import_file
from dataflows.models import Dataset
from dataflows.writers import export
from reporting.cli.check import check
from validation.repair.repairing import repair_geometries

SOURCES, MAPS = f"df1_5/{SLUG}", f"df4_8/{SLUG}"
NO_FINDINGS = {"findings": []}


def imported(sources, maps):
    datasets = {name: Dataset.start(name, COUNTRY, scratch=True) for name in (SOURCES, MAPS)}
    for dataset, path in zip(datasets.values(), (sources, maps), strict=True):
        import_file(dataset, path, path.name)
    return datasets


def report(rule, *counts, level="ERROR"):
    """Return a report with so many findings in each table."""
    groups = zip(TABLES, counts, strict=False)
    return {
        "findings": [{"rule": rule, "level": level, "table": t.table_name, "count": n} for t, n in groups]
    }


@pytest.mark.parametrize("form", [form for form in COMPARED if form not in TIDY])
def test_each_form_gets_its_verdict_and_none_after_a_repair(db, small, form, tmp_path):
    files, repaired = small(1, form), tmp_path / "repaired.gpkg"
    datasets = imported(files.sources, files.maps)
    found = check(datasets, COUNTRY)
    confirm_report(files, found)
    if found["totals"]["ERROR"] or found["totals"]["WARNING"]:
        repair_geometries(datasets[MAPS])
        found = check(datasets, COUNTRY)
    export(datasets[MAPS].head(), repaired)
    confirm_repair(files, repaired, found)
    assert found["releasable"]


def test_planted_defects_must_be_found_in_their_places(db, small):
    files = small(2, TILED, planted=[1])
    found = check(imported(files.sources, files.maps), COUNTRY)
    confirm_report(files, found)
    with pytest.raises(WrongVerdict, match="was not found"):
        confirm_report(small(2, TILED, planted=[0]), found)
    with pytest.raises(WrongVerdict, match="2 defects were planted"):
        confirm_report(replace(files, defects=files.defects[:2]), found)


@pytest.mark.parametrize(
    ("form", "wrong", "why"),
    [
        (DISSOLVED, report("contour-slivers", 1, level="WARNING"), "1 of contour-slivers"),
        ("stairs", report("geometry-invalid", 1, 2), "2 of geometry-invalid"),
        ("stacked", report("contour-bands-stacked", 1), "0 of contour-bands-stacked"),
        ("simplified", report("contour-slivers", 4, 11, level="WARNING"), "11 of contour-slivers"),
    ],
)
def test_a_missing_or_surplus_finding_is_wrong(small, form, wrong, why):
    with pytest.raises(WrongVerdict, match=why):
        confirm_report(small(1, form), wrong)


def test_a_repair_must_keep_the_areas_and_leave_no_finding(small):
    stacked, tidy = small(1, "stacked"), small(1, SPLIT)
    confirm_repair(stacked, tidy.maps, NO_FINDINGS)
    with pytest.raises(WrongVerdict, match="the repair made"):
        confirm_repair(stacked, stacked.maps, NO_FINDINGS)
    with pytest.raises(WrongVerdict, match="contour-bands-stacked"):
        confirm_repair(stacked, tidy.maps, report("contour-bands-stacked", 1, 1))


def test_the_memory_of_a_forked_process_is_seen():
    size = 50_000_000
    script = f"import os\nif os.fork(): os.wait()\nelse: held = b'x' * {size}; print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        with MemoryWatch(parent.pid) as memory:
            parent.stdout.readline()
        parent.communicate(b"\n")
    assert memory.peak_bytes > size
