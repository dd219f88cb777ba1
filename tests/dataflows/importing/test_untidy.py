"""A table as people save it gives the rows of the clean one, or a question."""

import io
import json
import zipfile
from datetime import UTC, datetime

import pytest

from dataflows.errors import UnreadableFile
from dataflows.importing import OptionNeeded
from tests.support.files import cells, geopackage, notes, old_workbook, upload, workbook, zipped

pytestmark = pytest.mark.django_db

MAPS, ROADS, TOWNS = "df4_8/major-airports", "df1_5/major-roads", "df1_5/agglomerations"
TABLE = [
    ["ICAOCode", "ESTATUnitCode", "exposureType", "noiseLevel", "exposedPeople", "exposedArea"],
    ["LFBD", "01001", "mostExposedFacade", "Lden5559", 9715, None],
    ["LFBD", "33063", "mostExposedFacadeIncludingAgglomeration", "LdenEqualHigher55", 602, 82.97],
]
CLEAN = "".join(",".join(str(cell or "") for cell in row) + "\n" for row in TABLE)
HEADER = CLEAN.partition("\n")[0]
GERMAN = CLEAN.replace(",", ";").replace("82.97", "82,97")
COLUMNS = ("icao_code", "unit_code", "exposure_type", "noise_level", "exposed_people", "exposed_area")


def reportnet_json():
    records = [
        {"fields": [{"fieldName": n, "value": v} for n, v in zip(TABLE[0], row, strict=True)]}
        for row in TABLE[1:]
    ]
    return json.dumps({"tables": [{"tableName": "ExposureValue", "records": records}]})


FORMS = {
    "clean": CLEAN,
    "a row of totals": CLEAN + "Total,,,,10317,82.97\n",
    "totals with their label further right": workbook(
        ExposureValue=[*TABLE, [None, None, None, "Summe:", "=SUM(E2:E3)", 82.97]]
    ),
    "LAU codes as decimals": CLEAN.replace("01001", "1001.0").replace("33063", "33063.0"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "line endings": CLEAN.replace("\n", "\r").strip(),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": GERMAN,
    "declared delimiter": f"sep=;\r\n{GERMAN}",
    "thousands with points": GERMAN.replace("9715", "9.715"),
    "thousands with commas": CLEAN.replace("9715", '"9,715"'),
    "case and spaces": CLEAN.replace(HEADER, HEADER.upper())
    .replace(",", " , ")
    .replace("Lden", "LDEN ")
    .lower(),
    "vocabulary URL": CLEAN.replace("Lden5559", "http://dd.eionet.europa.eu/vocabulary/noise/Level/Lden5559"),
    "older code": CLEAN.replace("LdenEqualHigher55", "Lden55"),
    "title and translated header": f"Bruit, 2022\n\nAéroport;Commune;Type;Niveau;Habitants;Surface\n{GERMAN}",
    "blank rows": CLEAN.replace("\n", "\n,,,,,\n\n"),
    "delimiter after each row": CLEAN.replace("\n", ",\n").replace("Area,", "Area"),
    "header repeated": CLEAN.replace(",\n", f",\n{HEADER}\n"),
    "lost zero": CLEAN.replace("01001", "1001"),
    "zipped": zipped({"out/ExposureValue (2).csv": CLEAN, "metadata.xml": "<a/>", "__MACOSX/._x": "\0"}),
    "workbook": workbook(**{" exposure value": [["Title"], [], *([None, *row] for row in TABLE)]}),
    "workbook with a number for a code": workbook(Sheet1=[TABLE[0], ["LFBD", 1001, *TABLE[1][2:]], TABLE[2]]),
    "old workbook": old_workbook(ExposureValue=TABLE),
    "GeoPackage": geopackage({"EXPOSUREVALUE": [dict(zip(TABLE[0], row, strict=True)) for row in TABLE[1:]]}),
    "Reportnet's JSON": reportnet_json(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(form):
    revision = upload(MAPS, FORMS[form], "upload", "FR")

    assert cells(revision, "ExposureValue", *COLUMNS) == [tuple(row) for row in TABLE[1:]]
    assert notes(revision) == notes(revision, "value-normalised")


def test_each_conversion_is_noted_with_its_count():
    text = "ICAOCode;noiseLevel;Exposed Area;remark;blank\nLOWW;lden5559;1,5;new;\nLOWW;lden5559;2,5;;\n"

    assert notes(upload(MAPS, text, "ExposureValue.csv")) == [
        ("remark was not imported: ExposureValue has no such column.", 1),
        ("“lden5559” was read as “Lden5559”.", 2),
        ("A decimal comma was converted, as from “1,5” to “1.5”.", 2),
        ("The column “Exposed Area” was read as exposedArea.", 1),
    ]


def test_rows_are_numbered_as_excel_shows_them():
    book = upload(MAPS, workbook(Values=[["Title"], [], TABLE[0], TABLE[1], [], TABLE[2]]), "a.xlsx")
    text = upload(
        MAPS, 'sep=,\nICAOCode,noiseLevel\n"two\nlines",Lden5559\n\nLOWW,Lden6064', "ExposureValue.csv"
    )

    assert cells(book, "ExposureValue", "sheet", "row_number") == [("Values", 4), ("Values", 6)]
    assert cells(text, "ExposureValue", "sheet", "row_number") == [("", 2), ("", 4)]


def test_bad_cells_are_kept_and_unknown_codes_are_stored():
    rows = [TABLE[0], ["LOWW", None, "mostExposedFacade", "LdenThan75", "#DIV/0!", "=A1*2"]]

    revision = upload(MAPS, workbook(ExposureValue=rows), "a.xlsx")

    assert cells(revision, "ExposureValue", "noise_level", "exposed_people", "unparsed") == [
        ("LdenThan75", None, {"exposed_people": "#DIV/0!", "exposed_area": "=A1*2"})
    ]


def test_a_calculated_formula_gives_its_value():
    with zipfile.ZipFile(io.BytesIO(workbook(ExposureValue=[TABLE[0], [*TABLE[1][:4], "=2*3"]]))) as book:
        parts = {name: book.read(name).replace(b"</f>", b"</f><v>6</v>") for name in book.namelist()}

    assert cells(upload(MAPS, zipped(parts), "a.xlsx"), "ExposureValue", "exposed_people") == [6]


@pytest.mark.parametrize("save", [old_workbook, workbook])
def test_excel_dates(save):
    content = save(Sheet1=[["validFrom", "MajorRoadSource_id"], [datetime(2024, 2, 1), 1], [45323, 2]])

    revision = upload(ROADS, content, "a.xls", table="MajorRoadSourceVoidables")

    assert cells(revision, "MajorRoadSourceVoidables", "valid_from") == [datetime(2024, 2, 1, tzinfo=UTC)] * 2


def test_a_number_that_no_other_explains_is_asked_about():
    text = "ICAOCode;noiseLevel;exposedArea\nLOWW;Lden5559;1.234\n"

    with pytest.raises(OptionNeeded, match="row 2, exposedArea: “1.234” can mean 1234") as question:
        upload(MAPS, text, "ExposureValue.csv")

    assert (question.value.option, list(question.value.choices)) == ("decimal", [".", ","])
    for content, mark, area in ((text, ",", 1234), (text, ".", 1.234), (text.replace(";", ","), "", 1.234)):
        assert cells(
            upload(MAPS, content, "ExposureValue.csv", decimal=mark), "ExposureValue", "exposed_area"
        ) == [area]


def test_a_date_is_explained_by_a_later_one_or_asked_about():
    def first_month(later, **options):
        text = f"validFrom,MajorRoadSource_id\n01/02/2024,1\n{later},2\n"
        revision = upload(ROADS, text, "MajorRoadSourceVoidables.csv", **options)
        return cells(revision, "MajorRoadSourceVoidables", "valid_from")[0].month

    assert [first_month("31/12/2024"), first_month("12/31/2024"), first_month("", date_order="mdy")] == [
        2,
        1,
        1,
    ]
    with pytest.raises(OptionNeeded, match="1 February 2024 or 2 January 2024"):
        first_month("03/04/2024")


def town(name, code_page, country, **options):
    content = f"agglomerationId_identifier,agglomerationName_localName\nAG_1,{name}\n".encode(code_page)
    return cells(upload(TOWNS, content, "towns.csv", country, **options), "AgglomerationSource", "local_name")


@pytest.mark.parametrize(
    ("name", "encoding", "country"),
    [
        ("Łódź", "cp1250", "PL"),
        ("České Budějovice", "cp1250", "CZ"),
        ("Sankt Pölten", "cp1252", "AT"),
        ("Θεσσαλονίκη", "cp1253", "EL"),
        ("Panevėžys", "cp1257", "LT"),
        ("Пловдив", "cp1251", "BG"),
        ("Łódź", "cp1250", "AT"),
    ],
)
def test_code_pages(name, encoding, country):
    assert town(name, encoding, country) == [name]


def test_a_code_page_that_nothing_points_to_is_asked_about():
    with pytest.raises(OptionNeeded, match="“Rīga” in windows-1257") as question:
        town("Rīga", "cp1257", "AT")

    assert question.value.choices["windows-1252"].endswith("Rîga")
    assert town("Rīga", "cp1257", "AT", encoding="windows-1257") == ["Rīga"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("82.97", "82,97"), "Row 3 of ExposureValue has more cells than the header"),
        (CLEAN.replace("9715", "9,715"), "more cells than the header"),
        (CLEAN.replace("33063", '"33063'), "Row 3 .* quotation mark"),
        (CLEAN[:-20], "truncated: it ends within row 3"),
        (CLEAN.replace("exposedArea", "exposedPeople"), "the column exposedPeople twice"),
        (CLEAN.partition("\n")[2], "needs a header"),
        (f"Łódź\nŻory\n{CLEAN}".encode() + "Świecko\n".encode("cp1250"), "mixes UTF-8 .* “\ufffdwiecko”"),
    ],
)
def test_what_would_be_misread_is_refused(text, cause):
    with pytest.raises(UnreadableFile, match=cause):
        upload(MAPS, text, "ExposureValue.csv")


def test_a_row_of_totals_is_said_to_be_skipped_but_a_record_that_says_total_is_kept():
    text = "agglomerationId_identifier,agglomerationName_localName,size\nAG_1,Total,1\n,Suma,2\n,Wien,3\n"

    revision = upload(TOWNS, text, "AgglomerationSource.csv")

    assert cells(revision, "AgglomerationSource", "size") == [1, 3]
    assert notes(revision) == [("A row of totals was skipped.", 1)]


def test_the_conversion_of_a_long_cell_shows_the_part_that_changed():
    sources = "agglomerationAir;agglomerationIndustry;agglomerationRailway,agglomerationRoad"
    book = workbook(AgglomerationSource=[["applicableSource"], [sources]])

    ((message, _),) = notes(upload(TOWNS, book, "a.xlsx"))

    assert "Railway,agglomerationRoad” to “…" in message
