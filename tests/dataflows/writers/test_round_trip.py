"""Export followed by import gives the same rows: for every dataset, in every format."""

from datetime import UTC, date, datetime

import pytest
import shapely

from dataflows.catalogue import DATASETS
from dataflows.importing import import_file
from dataflows.models import Dataset, ImportNote
from dataflows.schema.columns import Kind, Shape
from dataflows.writers import FORMATS, export, stored_rows
from tests.support.rows import filled

pytestmark = pytest.mark.django_db

SPOT = shapely.Point(4_800_000.123456789, 2_800_000.1)
AREA = SPOT.buffer(1000, quad_segs=2)
SHAPES = {Shape.POINT: SPOT, Shape.LINE: shapely.LineString(AREA.exterior), Shape.AREA: AREA}
AWKWARD = {
    Kind.TEXT: '=SUM(A1) "Łódź", Αθήνα\n\x01_x0041_',
    Kind.ATTACHMENT: "'+plan.pdf",
    Kind.URL: "https://example.org/?a=1&b=2",
    Kind.INTEGER: 2**53 + 1,
    Kind.DECIMAL: 0.1 + 0.2,
    Kind.DATE: date(2022, 1, 2),
    Kind.DATETIME: datetime(2022, 1, 2, 3, 4, 5, 678_901, UTC),
}
ROADS, MAPS = "df1_5/major-roads", "df4_8/major-roads"
LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"


def awkward_row(table):
    row = {}
    for column in table.columns():
        if column.kind is Kind.GEOMETRY:
            row[column.attname] = SHAPES[column.shape] if column == table.geometry_columns()[0] else None
        elif column.codelist:
            row[column.attname] = ";".join(column.codelist.codes[: 1 + column.many])
        elif column.feature_id:
            row[column.attname] = 7
        elif column.many or column.territorial_unit:
            row[column.attname] = "00123"
        else:
            row[column.attname] = AWKWARD[column.kind]
    return row


def unparsed_row(table):
    texts = (Kind.TEXT, Kind.CODE, Kind.ATTACHMENT)
    cells = {column.attname: "=n/a" for column in table.columns() if column.kind not in texts}
    return [{"unparsed": cells}] if cells else []


def content(revision):
    return {
        table.table_name: [
            {name: bytes(cell) if isinstance(cell, memoryview) else cell for name, cell in row.items()}
            | {"pk": 0}
            for row in stored_rows(revision, table)
        ]
        for table in revision.dataset.schema.tables
    }


def again(revision, path, **options):
    export(revision, path, **options)
    return import_file(Dataset.start(revision.dataset.name, "AT"), path, path.name)


@pytest.mark.parametrize("name", DATASETS)
def test_every_dataset(name, tmp_path):
    tables = {table.table_name: [awkward_row(table), *unparsed_row(table)] for table in DATASETS[name].tables}
    revision = filled(name, **tables)
    expected = content(revision)

    for suffix in FORMATS:
        imported = again(revision, tmp_path / f"export{suffix}")

        assert content(imported) == expected, suffix
        assert list(imported.rows(ImportNote).values_list("message", flat=True)) == [], suffix


HARD_CASES = {
    "geometry longer than an Excel cell": (
        MAPS,
        {LDEN: [{"feature_id": n, "location_area": SPOT.buffer(n, quad_segs=600)} for n in (1, 2)]},
    ),
    "text longer than an Excel cell": (
        ROADS,
        {"MajorRoadSource": [{"feature_id": 1, "road_id": "é =😀" * 9000}]},
    ),
    "lines and areas in one table, or in one row": (
        MAPS,
        {
            LDEN: [
                {"feature_id": 1, "location_area": shapely.MultiPolygon([AREA])},
                {"feature_id": 2, "location_line": SHAPES[Shape.LINE]},
                {"feature_id": 3, "location_area": AREA, "location_line": SHAPES[Shape.LINE]},
                {"feature_id": 4, "location_area": SPOT},
                {"feature_id": 5, "location_line": AREA},
            ]
        },
    ),
    "an invalid polygon": (
        MAPS,
        {LDEN: [{"feature_id": 1, "location_area": shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])}]},
    ),
    "repeated ids": (ROADS, {"MajorRoadSource": [{"feature_id": 3, "road_id": name} for name in "AB"]}),
    "a decimal that looks like thousands": (
        MAPS,
        {"ExposureValue": [{"unit_code": "AT", "exposed_area": 1.234, "exposed_people": -5}]},
    ),
    "an ambiguous cell beside one that would decide it": (
        MAPS,
        {"ExposureValue": [{"exposed_area": 2.5}, {"unparsed": {"exposed_area": "1,234"}}]},
    ),
}


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases(case, suffix, tmp_path):
    name, tables = HARD_CASES[case]
    revision = filled(name, **tables)

    assert content(again(revision, tmp_path / f"export{suffix}")) == content(revision)


def test_reportnets_layout_comes_back_within_a_millimetre(tmp_path):
    revision = filled(MAPS, **{LDEN: [{"location_area": AREA}]})

    imported = again(revision, tmp_path / "export.zip", reportnet=True)

    assert shapely.from_wkb(content(imported)[LDEN][0]["location_area"]).equals_exact(AREA, 0.001)
