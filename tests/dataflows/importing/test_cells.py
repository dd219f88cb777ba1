"""One cell in, one value out."""

import struct
from datetime import UTC, date, datetime

import pytest

from dataflows.cells import Ambiguous, BadCell, parse
from dataflows.schema.columns import OPTIONAL, Column, Kind
from vocabularies.codelist import CodeList


def column(kind, **options):
    return Column("cell", kind, OPTIONAL, "", **options)


INTEGER, DECIMAL, DATE, DATETIME, TEXT, URL, GEOMETRY = (
    column(Kind[name]) for name in ("INTEGER", "DECIMAL", "DATE", "DATETIME", "TEXT", "URL", "GEOMETRY")
)
SOURCES = column(Kind.CODE, many=True, codelist=CodeList("Sources", {"road": "", "rail": ""}))
ANSWER = column(Kind.CODE, codelist=CodeList("Answer", {"Yes": "", "No": ""}))
UNITS = column(Kind.TEXT, many=True, territorial_unit=True)
NEW_YEARS_EVE = date(2024, 12, 31)


@pytest.mark.parametrize(
    ("column", "spellings", "value"),
    [
        (INTEGER, [1234567, 1234567.0, " 1234567 ", "1,234,567", "1.234.567", "1\xa0234\xa0567"], 1234567),
        (INTEGER, ["1'234'567", "1234567.0", "1.234567E+06", "+1234567", "1.234.567,00"], 1234567),
        (INTEGER, ["9007199254740993", "9 007 199 254 740 993"], 2**53 + 1),
        (DECIMAL, ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,50"], 1234.5),
        (DECIMAL, ["-0,125", "−0.125", "-.125"], -0.125),
        (DECIMAL, ["1.234"], 1.234),
        (DATE, ["2024-12-31", "31.12.2024", "31. 12. 2024", "31/12/2024", "12/31/2024"], NEW_YEARS_EVE),
        (DATE, ["31-12-24", "2024/12/31", "2024.12.31.", "20241231", 45657, "45657"], NEW_YEARS_EVE),
        (DATE, ["31 December 2024", "31-Dec-24", "Dec 31st, 2024", datetime(2024, 12, 31)], NEW_YEARS_EVE),
        (DATE, ["01.02.2024", "2024-02-01T23:00:00-05:00"], date(2024, 2, 1)),
        (
            DATETIME,
            [
                "2024-12-31T18:00:00Z",
                "2024-12-31 19:00+01:00",
                "31.12.2024 18:00",
                "12/31/2024 6:00 PM",
                45657.75,
            ],
            datetime(2024, 12, 31, 18, tzinfo=UTC),
        ),
        (TEXT, [1001, 1001.0, "1001\xa0"], "1001"),
        (TEXT, ["Gra\u0308z"], "Gräz"),
        (TEXT, [None, "", " \t"], None),
        (SOURCES, ["road;rail", "Road, RAIL", "road |rail;", "https://example.org/v/road;rail"], "road;rail"),
        (SOURCES, ["road;tram"], "road;tram"),
        (ANSWER, ["YES", "y", True, 1, "ja", "true"], "Yes"),
        (ANSWER, ["no", "N", False, "0", "Nein"], "No"),
        (GEOMETRY, ["POINT EMPTY", "polygon empty", {"type": "Feature", "geometry": None}], None),
    ],
)
def test_spellings_of_one_value(column, spellings, value):
    assert [parse(column, raw) for raw in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("column", "spellings"),
    [
        (INTEGER, ["12.5", 12.5, "many", "1 2", "12,34,56", True, "1e30", "٣", "1_000", date(2024, 1, 1)]),
        (DECIMAL, ["nan", "inf", float("nan"), "1e999", "-", ".", "5 km", "1.234.5", b"1"]),
        (DATE, ["2024", 2024, "30.02.2024", "13/13/2024", "soon", "May 2024", "2024-12"]),
        (DATETIME, ["2024-12-31T25:00", "0001-01-01T00:00+01:00"]),
        (URL, ["www.example.org", "javascript:alert(1)", "https://"]),
        (TEXT, ["a\0b", "\ud800", b"bytes"]),
        (GEOMETRY, ["POINT (1)", "POINT (1 2) POINT (3 4)", "POINT (1x 2)", "POLYGON ((1 2, 3", "Vienna", 5]),
        (GEOMETRY, ['{"type": "Point"}', "SRID=99999;POINT (1 2)", "SRID=4326;POINT (4800000 2800000)"]),
        (GEOMETRY, [struct.pack("<BII", 1, 7, 1) * 5000, struct.pack("<BII", 1, 2, 2**31)]),
    ],
)
def test_what_is_not_a_value_is_a_bad_cell(column, spellings):
    for raw in spellings:
        with pytest.raises(BadCell):
            parse(column, raw)


@pytest.mark.parametrize(
    ("column", "raw", "message"),
    [
        (DECIMAL, "1,234", "1234 or a decimal"),
        (INTEGER, "9.000", "9000 or"),
        (DATE, "01/02/2024", "1 February 2024 or 2 January 2024"),
    ],
)
def test_what_has_two_readings_is_not_guessed(column, raw, message):
    with pytest.raises(Ambiguous, match=message):
        parse(column, raw)


def test_lau_codes_get_their_zeros_back_only_where_a_country_has_them():
    assert parse(UNITS, "1001, 75056;fr101", "FR") == "01001;75056;FR101"
    assert parse(UNITS, 1001, "RO") == "1001"


@pytest.mark.parametrize(
    "raw",
    [
        "POINT (10 52)",
        "SRID=4258;point z (10 52 0)",
        "POINT (4321000 3210000)",
        "SRID=3035;POINT M (4321000 3210000 7)",
        '{"type": "Point", "coordinates": [10, 52]}',
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [4321000, 3210000]},
            "properties": {"srid": "3035"},
        },
    ],
)
def test_geometry_comes_out_flat_in_epsg_3035(raw):
    point = parse(GEOMETRY, raw)

    assert point.srid == 3035
    assert point.coords == pytest.approx((4321000, 3210000), abs=0.01)  # the projection's origin


def test_a_crs_is_never_taken_for_a_file_to_open(tmp_path):
    (tmp_path / "crs.prj").write_text(
        'GEOGCS["x",DATUM["y",SPHEROID["z",6378137,298.25]],UNIT["degree",0.01745]]'
    )
    crs = {"type": "name", "properties": {"name": str(tmp_path / "crs.prj")}}

    with pytest.raises(BadCell, match="not known"):
        parse(GEOMETRY, {"type": "Point", "coordinates": [10, 52], "crs": crs})
