"""An upgrade must not show a verdict, or use a measurement, that other code has made."""

import shutil

import pytest
from shapely import LineString

from dataflows import checksums
from tests.support.rows import delivery_of, filled
from tests.support.spatial import roads
from validation.engine import current_run, validate
from validation.findings import Stage
from validation.measurements import measuring

PACKAGES = ("vocabularies", "dataflows", "validation")


@pytest.fixture
def upgrade(db, tmp_path, monkeypatch):
    """`upgrade(path)` changes one file in a copy of the code, from which the versions are taken."""
    for package in PACKAGES:
        shutil.copytree(checksums.ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(checksums, "ROOT", tmp_path)

    def change(path):
        with (tmp_path / path).open("ab") as file:
            file.write(b"\n")
        checksums.code_version.cache_clear()

    yield change
    checksums.code_version.cache_clear()


@pytest.mark.parametrize(
    "path",
    [
        "dataflows/schema/constraints.py",
        "dataflows/comparison/rows.py",
        "dataflows/geometry/overlap.py",
        "dataflows/models/df1_5.py",
        "validation/rules/declared/cells.py",
        "validation/rules/plans/a_new_rule.py",
        "vocabularies/data/nuts.csv",
        "vocabularies/data/outlines.zip",
    ],
)
def test_a_verdict_is_stale_once_the_code_or_data_behind_it_changes(upgrade, path):
    delivery = delivery_of(filled("df1_5/major-airports", MajorAirportSource=[{"icao_code": "LOWW"}]))
    run = validate(delivery, Stage.VALIDATION)
    assert current_run(delivery, Stage.VALIDATION) == run
    upgrade(path)
    assert current_run(delivery, Stage.VALIDATION) is None


@pytest.mark.parametrize(
    ("path", "measured_again"),
    [
        ("dataflows/geometry/validity.py", True),
        ("validation/measurements/soundness.py", True),
        ("vocabularies/data/outlines.zip", True),
        ("validation/rules/declared/geometry.py", False),
    ],
)
def test_geometry_is_measured_again_only_if_the_measuring_has_changed(upgrade, path, measured_again):
    revision = roads(LineString([(0, 0), (1000, 0)]))
    validate(delivery_of(revision), Stage.VALIDATION)
    upgrade(path)
    assert bool(measuring.pending([(delivery_of(revision), Stage.VALIDATION)])) == measured_again


def test_a_package_that_has_moved_is_an_error():
    with pytest.raises(ModuleNotFoundError, match="validation.geometry"):
        checksums.code_version("validation.geometry")
