"""A text over the limit is imported whole, and validation reports it."""

import json

import pytest

from dataflows.schema.columns import MAX_TEXT
from tests.support.files import cells, geojson, geopackage, old_workbook, upload, workbook
from tests.support.rows import findings

TABLE, COLUMN = "MajorAirportSource", "airportName_localName"


def reportnet_json(texts):
    records = [{"fields": [{"fieldName": COLUMN, "value": text}]} for text in texts]
    return json.dumps({"tables": [{"tableName": TABLE, "records": records}]})


# A shapefile's text has at most 254 bytes.
FILES = {
    "csv": lambda texts: "\n".join([COLUMN, *texts]),
    "xlsx": lambda texts: workbook(**{TABLE: [[COLUMN], *([text] for text in texts)]}),
    "xls": lambda texts: old_workbook(**{TABLE: [[COLUMN], *([text] for text in texts)]}),
    "gpkg": lambda texts: geopackage({TABLE: [{COLUMN: text} for text in texts]}),
    "geojson": lambda texts: geojson([{COLUMN: text, "geom": None} for text in texts]),
    "json": reportnet_json,
}


@pytest.mark.django_db
@pytest.mark.parametrize("suffix", FILES)
def test_a_text_that_is_too_long_is_kept_and_becomes_a_finding(suffix):
    texts = ["ä" * MAX_TEXT, "ä" * (MAX_TEXT + 1)]

    revision = upload("df1_5/major-airports", FILES[suffix](texts), f"{TABLE}.{suffix}")

    assert cells(revision, TABLE, "local_name") == texts
    assert [finding.message for finding in findings("value-too-long", revision)] == [
        f"{COLUMN} has 10,001 characters. The limit is 10,000."
    ]
