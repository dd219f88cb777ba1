"""Of the formats that `write_rows` writes, only a workbook needs the database."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from shapely import Point

from dataflows.catalogue import DATASETS
from dataflows.importing import recognise
from dataflows.writers import write_rows
from vocabularies.models import ExtraCode

AIRPORTS = DATASETS["df1_5/major-airports"]
ROWS = {"MajorAirportSource": [{"icao_code": "LOWW", "geometry": Point(4_810_000, 2_800_000)}]}


@pytest.mark.parametrize("name", ["airports.gpkg", "airports.zip"])
def test_a_geopackage_and_csv_are_written_without_a_database(name, tmp_path, django_db_blocker):
    with django_db_blocker.block():
        path = write_rows(AIRPORTS, ROWS, tmp_path / name)

    assert recognise(path, name) == [AIRPORTS]


@pytest.mark.django_db
def test_a_workbook_asks_the_database_only_for_the_codes_that_a_custodian_loaded(tmp_path):
    with CaptureQueriesContext(connection) as queries:
        write_rows(AIRPORTS, ROWS, tmp_path / "airports.xlsx")

    assert len(queries) > 0
    assert all(f'FROM "{ExtraCode._meta.db_table}"' in query["sql"] for query in queries)
