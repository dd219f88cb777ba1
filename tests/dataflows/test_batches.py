"""Batches are bounded in number and size, and lose nothing."""

import pytest
import shapely

from dataflows.batches import batches, first_batch, stored_geometry_bytes, streamed_batches
from dataflows.importing import loading
from dataflows.writers import stored_rows
from tests.support.files import cells, geopackage, upload
from tests.support.rows import filled

LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
SQUARE = shapely.box(4_800_000, 2_800_000, 4_800_100, 2_800_100)


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ([], []),
        ([4, 6, 1], [[4, 6], [1]]),
        ([9, 9, 1], [[9], [9, 1]]),
        ([1, 50, 0, 1], [[1], [50], [0, 1]]),
        ([50], [[50]]),
        ([0] * 7, [[0, 0, 0], [0, 0, 0], [0]]),
    ],
)
def test_a_batch_ends_before_it_would_pass_a_limit(sizes, expected):
    assert list(batches(sizes, int, max_size=10, max_items=3)) == expected


def test_the_first_batch_of_nothing_is_empty():
    assert first_batch([], int, max_size=10) == []
    assert first_batch([6, 4, 1], int, max_size=10) == [6, 4]


def test_a_streamed_batch_reads_no_further_than_it_is_asked():
    items = iter([1, 2, 3, 4])

    batch = next(streamed_batches(items, int, max_size=100))

    assert (next(batch), next(batch), list(items)) == (1, 2, [3, 4])


@pytest.mark.django_db
def test_the_stored_size_counts_every_geometry_column_and_is_never_null():
    area, line = {"location_area": SQUARE}, {"location_line": SQUARE.boundary}
    revision = filled("df4_8/major-roads", **{LDEN: [area, line, area | line, {}], "ExposureValue": [{}]})

    def sizes(name):
        table = revision.dataset.schema.table(name)
        return list(revision.rows(table).order_by("pk").values_list(stored_geometry_bytes(table), flat=True))

    of_area, of_line, of_both, of_neither = sizes(LDEN)
    assert min(of_area, of_line) > 5 * 16
    assert (of_both, of_neither, sizes("ExposureValue")) == (of_area + of_line, 0, [0])


@pytest.mark.django_db
def test_rows_keep_their_order_through_an_import_in_many_batches(monkeypatch):
    monkeypatch.setattr(loading, "_BATCH_BYTES", 2.5 * len(SQUARE.wkb))
    content = geopackage({LDEN: [{"category": "Lden5559", "geom": SQUARE}] * 5})

    revision = upload("df4_8/major-roads", content, "maps.gpkg")

    table = revision.dataset.schema.table(LDEN)
    assert (revision.count(table), cells(revision, LDEN, "row_number")) == (5, [1, 2, 3, 4, 5])
    assert [row["feature_id"] for row in stored_rows(revision, table)] == [1, 2, 3, 4, 5]
