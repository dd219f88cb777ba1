"""The official samples and templates, and real shapefiles."""

import pytest

from dataflows.errors import UnreadableFile
from dataflows.importing import import_file, recognise
from dataflows.models import Dataset, ImportNote

pytestmark = pytest.mark.django_db

VIENNA = "df4_8/MajorAirports-StrategicNoiseMaps-AT-LOWW.gpkg"


def imported(path, country="AT"):
    (schema,) = recognise(path, path.name)
    return import_file(Dataset.start(schema.name, country), path, path.name)


@pytest.mark.parametrize(
    ("sample", "dataset", "counts"),
    [
        ("df1_5/MajorAirportSource.gpkg", "df1_5/major-airports", [1]),
        ("df1_5/AgglomerationSource.gpkg", "df1_5/agglomerations", [5, 5]),
        ("df1_5/MajorRoadSource.gpkg", "df1_5/major-roads", [500, 500]),
        (VIENNA, "df4_8/major-airports", [1, 5, 7, 23]),
        ("df4_8/DF4-8-SNM-ExposureMajorAirport-AT.xlsx", "df4_8/major-airports", [1, 23]),
        ("bordeaux/NoiseContours_airportsInAgglomeration_Lden.shp", "df4_8/agglomerations", [9]),
        ("bordeaux/NoiseContours_airportsInAgglomeration_Lnight.shp", "df4_8/agglomerations", [12]),
    ],
)
def test_a_sample_is_recognised_and_nothing_of_it_is_lost(test_data, sample, dataset, counts):
    revision = imported(test_data / "samples" / sample)

    assert revision.dataset.name == dataset
    assert sorted(revision.moved("added").values()) == counts
    assert {note.rule for note in revision.rows(ImportNote)} <= {"value-normalised"}
    assert not any(
        revision.rows(table).filter(unparsed__isnull=False) for table in revision.dataset.schema.tables
    )


def test_blank_templates_import_as_empty(test_data):
    for path in (test_data / "samples/templates").glob("*.gpkg"):
        if "CoverageArea" in path.name:  # the four kinds of plan share it
            revision = import_file(Dataset.start("df7_10-major-roads/coverage-area", "AT"), path, path.name)
        else:
            revision = imported(path)
        assert (path.name, revision.total, revision.rows(ImportNote).count()) == (path.name, 0, 0)


def test_the_vienna_workbook_gives_the_rows_of_its_geopackage(test_data):
    def exposure(name):
        revision = imported(test_data / "samples" / name)
        tables = map(revision.dataset.schema.table, ("ExposureMajorAirport", "ExposureValue"))
        return [
            list(revision.rows(t).order_by("pk").values(*(c.attname for c in t.columns()))) for t in tables
        ]

    assert exposure("df4_8/DF4-8-SNM-ExposureMajorAirport-AT.xlsx") == exposure(VIENNA)


def test_bordeaux_lands_in_bordeaux(test_data):
    revision = imported(test_data / "samples/bordeaux/NoiseContours_airportsInAgglomeration_Lden.shp", "FR")
    table = revision.dataset.schema.table("NoiseContours_airportsInAgglomeration_Lden")

    for row in revision.rows(table):
        assert row.location_area.centroid.transform(4326, clone=True).coords == pytest.approx(
            (-0.7, 44.83), abs=0.1
        )


def test_vienna_is_refused_by_the_roads(test_data):
    with pytest.raises(UnreadableFile, match="another dataset.*df4_8/major-airports"):
        import_file(Dataset.start("df4_8/major-roads", "AT"), test_data / "samples" / VIENNA, "vienna.gpkg")
