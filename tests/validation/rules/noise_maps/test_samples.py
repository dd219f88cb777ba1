"""The official samples give the results that were computed for them with sqlite3 and Shapely."""

import pytest

from dataflows.importing import ImportOptions, import_file
from dataflows.models import Dataset
from tests.support.rows import delivery_of
from validation.engine import validate
from validation.findings import Stage

pytestmark = pytest.mark.django_db


@pytest.fixture
def sample(test_data):
    def read(dataset, name):
        path = test_data / "samples" / dataset.partition("/")[0] / name
        return import_file(Dataset.start(dataset, "AT"), path, name, ImportOptions())

    return read


def results(revision, *references):
    runs = [validate(delivery_of(revision, references=references), stage) for stage in Stage]
    return {(g.code, g.level): g.count for run in runs for g in run.groups.exclude(level="INFO")}


def test_the_noise_sources(sample):
    assert results(sample("df1_5/major-airports", "MajorAirportSource.gpkg")) == {}
    assert results(sample("df1_5/agglomerations", "AgglomerationSource.gpkg")) == {
        ("identifier-format", "WARNING"): 5
    }
    assert results(sample("df1_5/major-roads", "MajorRoadSource.gpkg")) == {
        ("value-negative", "ERROR"): 182,
        ("below-threshold", "WARNING"): 187,
        ("measure-differs-from-geometry", "WARNING"): 25,
        ("identifier-format", "WARNING"): 500,
    }


def test_the_vienna_airport_has_one_real_gap(sample):
    airports = sample("df1_5/major-airports", "MajorAirportSource.gpkg")
    maps = sample("df4_8/major-airports", "MajorAirports-StrategicNoiseMaps-AT-LOWW.gpkg")
    assert results(maps, airports) == {("exposure-band-missing", "ERROR"): 1}
