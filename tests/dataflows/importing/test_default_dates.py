"""A file's own default dates are kept, or else a note says what replaces them."""

import sqlite3
from contextlib import closing
from datetime import date

import pytest

from dataflows.catalogue import DATASETS
from dataflows.importing import import_file
from dataflows.models import Dataset, ImportNote
from dataflows.writers import Layout, export, template, write_rows
from vocabularies.cycles import mapped_period

pytestmark = pytest.mark.django_db

MAPS, ROADS = "df4_8/major-roads", "df1_5/major-roads"
LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
OWN_DATE = {"measured_from": "2025-01-01", "measured_to": "2025-12-31"}
ROWS = {
    MAPS: {LDEN: [{"category": "Lden5559"}, {"category": "Lden6064"} | OWN_DATE]},
    ROADS: {"MajorRoadSource": [{"road_id": "RD_AT_00_1"}]},
}
BEGIN, END = "measureTime_beginPosition", "measureTime_endPosition"


def imported(folder, name=MAPS, written_for=None, period=None, **defaults):
    path = write_rows(DATASETS[name], ROWS[name], folder / "given.gpkg", Layout(period=written_for))
    with closing(sqlite3.connect(path)) as db, db:
        for each, value in defaults.items():
            db.execute(
                "UPDATE DatasetDefaultProperties SET defaultValue = ? WHERE propertyName = ?", [value, each]
            )
    return import_file(Dataset.start(name, "AT"), path, path.name, period=period)


def notes(revision):
    return list(revision.rows(ImportNote).order_by("pk").values_list("rule", "message"))


def years(revision):
    rows = revision.rows(DATASETS[MAPS].table(LDEN)).order_by("row_number")
    return [row.measured_to and row.measured_to.year for row in rows]


def test_a_measure_time_that_the_reporter_set_is_kept_in_every_format(tmp_path):
    revision = imported(tmp_path, **{BEGIN: "2019-01-01T01:00:00Z", END: "31.12.2019"})

    kept = "The file's default measure time, 2019-01-01 to 2019-12-31, was kept in the rows with none."
    assert (years(revision), notes(revision)) == ([2019, 2025], [("value-normalised", kept)])
    for name in ("again.gpkg", "again.zip"):
        again = import_file(Dataset.start(MAPS, "AT"), export(revision, tmp_path / name), name)
        assert (years(again), notes(again)) == ([2019, 2025], [])


def test_the_official_templates_dates_are_replaced_with_a_word(tmp_path):
    revision = imported(tmp_path, written_for=mapped_period(2020))

    ((rule, message),) = notes(revision)
    assert (rule, years(revision)) == ("value-normalised", [None, 2025])
    assert f"{BEGIN} 2021-01-01 by 2026-01-01" in message
    assert "validTo 2027-12-30 by 2032-12-30" in message


@pytest.mark.parametrize("period", [None, mapped_period(2020), (date(2025, 7, 1), date(2026, 6, 30))])
def test_the_cycles_own_dates_need_no_word(period, tmp_path):
    revision = imported(tmp_path, written_for=period, period=period)
    assert (years(revision), notes(revision)) == ([None, 2025], [])


@pytest.mark.parametrize(
    ("name", "defaults", "rule", "said"),
    [
        (MAPS, {"validTo": "2040-01-01"}, "default-date-replaced", "validTo 2040-01-01 by 2032-12-30"),
        (MAPS, {"validTo": "2032-12-31"}, "value-normalised", "validTo 2032-12-31 by 2032-12-30"),
        (MAPS, {"validTo": "unknown"}, "value-normalised", "validTo unknown by 2032-12-30"),
        (MAPS, {END: "2019-12-31"}, "default-date-replaced", f"{END} 2019-12-31 by 2026-12-31"),
        (MAPS, {BEGIN: "spring"}, "default-date-replaced", f"{BEGIN} “spring” by 2026-01-01"),
        (ROADS, {"validFrom": "1998-05-01"}, "default-date-replaced", "validFrom 1998-05-01 by unpopulated"),
        (ROADS, {"inNetwork": "net-1"}, "value-normalised", "inNetwork “net-1” by unpopulated"),
    ],
)
def test_a_default_that_is_not_kept_is_named_with_its_replacement(name, defaults, rule, said, tmp_path):
    message = f"The file's defaults were replaced by this cycle's: {said}."
    assert notes(imported(tmp_path, name, **defaults)) == [(rule, message)]


def test_a_template_has_the_year_of_the_current_cycle(tmp_path):
    with closing(sqlite3.connect(template(DATASETS[MAPS], tmp_path / "blank.gpkg"))) as db:
        defaults = dict(db.execute("SELECT propertyName, defaultValue FROM DatasetDefaultProperties"))
    assert defaults[BEGIN] == DATASETS[MAPS].table(LDEN).column(BEGIN).example == "2026-01-01T01:00:00Z"
