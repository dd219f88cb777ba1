"""Rows without an id among rows that have one."""

import json

import pytest

from dataflows.importing import loading
from tests.support.files import cells, geojson, upload, workbook

pytestmark = pytest.mark.django_db

ROADS, TABLE = "df1_5/major-roads", "MajorRoadSource"


def as_csv(ids):
    return "id,roadId_identifier\n" + "".join(f"{each or ''},RD_{n}\n" for n, each in enumerate(ids))


def as_workbook(ids):
    rows = [[each, f"RD_{n}"] for n, each in enumerate(ids)]
    return workbook(**{TABLE: [["id", "roadId_identifier"], *rows]})


def as_properties(ids):
    return geojson([{"id": each, "roadId_identifier": f"RD_{n}", "geom": None} for n, each in enumerate(ids)])


def as_features(ids):
    features = [
        {"type": "Feature", "id": each, "properties": {"roadId_identifier": f"RD_{n}"}, "geometry": None}
        for n, each in enumerate(ids)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize(
    ("write", "suffix"),
    [(as_csv, "csv"), (as_workbook, "xlsx"), (as_properties, "geojson"), (as_features, "geojson")],
)
def test_a_blank_id_gets_no_number_that_an_earlier_or_later_batch_uses(write, suffix, monkeypatch):
    monkeypatch.setattr(loading, "_BATCH_ROWS", 2)
    revision = upload(ROADS, write([2, None, None, 3, 4, 6]), f"{TABLE}.{suffix}")
    assert cells(revision, TABLE, "feature_id") == [2, 7, 8, 3, 4, 6]


def test_an_id_that_the_file_repeats_stays_repeated():
    revision = upload(ROADS, as_csv([3, 3, None, "x"]), f"{TABLE}.csv")
    assert cells(revision, TABLE, "feature_id") == [3, 3, 4, None]


def test_a_blank_id_does_not_move_the_others_of_an_appended_file():
    dataset = upload(ROADS, as_csv([1, 2, 3]), f"{TABLE}.csv").dataset
    revision = upload(dataset, as_csv([10, None]), f"{TABLE}.csv")
    assert cells(revision, TABLE, "feature_id") == [1, 2, 3, 10, 11]
