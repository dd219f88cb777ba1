"""A separator beside a single code or identifier."""

import pytest

from dataflows.catalogue import DATASETS
from dataflows.cells import parse
from tests.support.files import cells, notes, upload

VALUES = DATASETS["df4_8/agglomerations"].table("ExposureValueInAgglomeration")
COVERAGE = DATASETS["df7_10-major-roads/coverage-area"].table("NoiseActionPlanCoverageArea")


@pytest.mark.parametrize(
    ("table", "attname", "written", "read"),
    [
        (VALUES, "noise_source", "agglomerationRoad;", "agglomerationRoad"),
        (VALUES, "noise_source", "; agglomerationroad ,", "agglomerationRoad"),
        (VALUES, "noise_source", "agglomerationRoad;agglomerationAir;", "agglomerationRoad;agglomerationAir"),
        (VALUES, "noise_source", ";", None),
        (VALUES, "agglomeration_id", "AG_AT_00_1|", "AG_AT_00_1"),
        (VALUES, "icao_code", "loww;", "LOWW"),
        (VALUES, "unit_code", "1001;", "01001"),
        (COVERAGE, "plan_id", "AP_RD_FR_00_1;", "AP_RD_FR_00_1"),
        (COVERAGE, "inspire_namespace", "free text;", "free text;"),
    ],
)
def test_it_is_dropped_from_codes_and_kept_in_free_text(table, attname, written, read):
    assert parse(table.column(attname), written, "FR") == read


def test_the_import_says_so(db):
    revision = upload("df1_5/major-roads", "roadId_identifier,length\nRD_AT_00_1;,5\n", "MajorRoadSource.csv")
    assert cells(revision, "MajorRoadSource", "road_id") == ["RD_AT_00_1"]
    assert "A separator beside a single value was removed" in str(notes(revision))
