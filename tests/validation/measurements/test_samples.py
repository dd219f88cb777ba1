"""The spatial rules on real files."""

import pytest

from dataflows.importing import import_file
from dataflows.models import Dataset
from tests.support.rows import delivery_of, findings
from validation.engine import validate
from validation.findings import Stage
from validation.measurements.bands import area_at_or_above
from validation.rules import RULES
from validation.rules.noise_maps.contour_maps import maps_in

pytestmark = pytest.mark.django_db

SPATIAL = [
    code for code in RULES if code.startswith(("geometry-", "source-not-covered")) or "contour" in code
]


@pytest.fixture
def sample(test_data):
    def imported(dataset, name):
        path = test_data / "samples" / dataset.partition("/")[0] / name
        return import_file(Dataset.start(dataset, "AT"), path, name)

    return imported


def test_vienna_airport_is_sound_and_measures_what_is_reported(sample):
    airport = sample("df1_5/major-airports", "MajorAirportSource.gpkg")
    maps = sample("df4_8/major-airports", "MajorAirports-StrategicNoiseMaps-AT-LOWW.gpkg")
    delivery = delivery_of(maps, references=[airport])
    for stage in Stage:
        run = validate(delivery, stage)
        assert not run.groups.filter(code__in=SPATIAL).exists()
        assert not [entry for entry in run.not_checked if entry["rule"] in SPATIAL]
    lden = delivery.table("df4_8/major-airports", "NoiseContours_majorAirportsIncludingAgglomeration_Lden")
    assert [round(area_at_or_above(lden, level) / 1e6, 2) for level in (55, 65, 75)] == [82.97, 13.46, 2.41]
    ((vienna,),) = (source.parts for source in maps_in(lden))
    assert vienna.owners == ["LOWW"]
    assert [round(vienna.drawn["Lden"].areas[level] / 1e6, 2) for level in (55, 65, 75)] == [
        82.97,
        13.46,
        2.41,
    ]


def test_25_austrian_roads_differ_from_their_stated_length(sample):
    assert (
        len(findings("measure-differs-from-geometry", sample("df1_5/major-roads", "MajorRoadSource.gpkg")))
        == 25
    )
