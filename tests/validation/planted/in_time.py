"""Mistakes in dates."""

from datetime import UTC, datetime

from dataflows.models.df1_5_sources import Source, SourceVoidables
from dataflows.models.df4_8_contours import Contours, Voidables
from tests.validation.planted.mistakes import allowed, mistake

WITH_VOIDABLES = ("df1_5/agglomerations", "df1_5/major-r*")


def some_contours(demo):
    """Return the name and the rows of one of the dataset's filled contour tables."""
    names = [t.table_name for t in demo.schema.tables if issubclass(t, Contours)]
    name = demo.random.choice([name for name in names if demo.tables.get(name)])
    return name, demo.tables[name]


def date_contours(rows, year):
    for row in rows:
        row["measured_from"] = datetime(year, 1, 1, tzinfo=UTC)
        row["measured_to"] = datetime(year, 12, 31, tzinfo=UTC)


def with_id(demo, rows):
    """Number the rows, and return the id of one."""
    for number, row in enumerate(rows, 1):
        row.setdefault("feature_id", number)
    return demo.random.choice(rows)["feature_id"]


@mistake("df4_8/*", finds="date-implausible", says="Every contour is dated 2011 .* describe 2026", count=1)
def contours_of_another_year(demo):
    date_contours(some_contours(demo)[1], 2011)


@allowed("df4_8/major-roads")
def contours_from_older_traffic_counts(demo):
    date_contours(some_contours(demo)[1], 2024)


@mistake("df4_8/*", finds="date-implausible", says="valid until 2017", count=1)
def contour_no_longer_valid(demo):
    name, rows = some_contours(demo)
    link = {"primary_table": name, "primary_id": with_id(demo, rows)}
    demo.rows(Voidables).append(link | {"valid_to": datetime(2017, 12, 30, tzinfo=UTC)})


@mistake(*WITH_VOIDABLES, finds="date-implausible", says="version of 2205", count=1)
def source_changed_in_the_far_future(demo):
    version = {"begin_lifespan_version": datetime(2205, 6, 30, tzinfo=UTC)}
    demo.rows(SourceVoidables).append({"primary_id": with_id(demo, demo.rows(Source))} | version)


@allowed(*WITH_VOIDABLES)
def version_unpopulated(demo):
    reason = {"unparsed": {"begin_lifespan_version": "unpopulated"}}
    demo.rows(SourceVoidables).append({"primary_id": with_id(demo, demo.rows(Source))} | reason)
