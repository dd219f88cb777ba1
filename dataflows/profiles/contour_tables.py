"""Which contour table a file is for, from the options, its name and the dataset."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from dataflows.catalogue import DATASETS
from dataflows.models.df4_8 import Contours
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import NumberedRow, Sheet, Upload, fold
from dataflows.schema.datasets import DatasetSchema
from vocabularies.bands import INDICATORS, LDEN, LNIGHT
from vocabularies.codelists.noise_maps import CONTOUR_SOURCES

DATASET_OF: dict[type[Contours], DatasetSchema] = {
    table: dataset for dataset in DATASETS.values() for table in dataset.tables if issubclass(table, Contours)
}
# With Poland's names for them.
_INDICATORS = {LDEN: r"l_?(den|dwn)", LNIGHT: r"l_?night|(?<![a-z])ln(ight|gt)?(?![a-z])"}
_KINDS = {"road": "road", "rail": "rail", "air": "air", "ind": "industry", "all": "allSources"}


def indicator_in(name: str) -> str | None:
    """Return the indicator that a name mentions, if it mentions just one."""
    found = [indicator for indicator, pattern in _INDICATORS.items() if re.search(pattern, name.lower())]
    return found[0] if len(found) == 1 else None


def source_in(name: str) -> str | None:
    """Return the kind of source that a name mentions.

    It may do so by the official code, or as in AT_a_Mroad_Lden and AT_a_Agg_Rail_Lnight.
    """
    for code in CONTOUR_SOURCES.codes:
        if fold(code) in fold(name):
            return code
    words = "_".join(re.findall("[a-z]+", name.lower()))
    if major := re.search(r"(?<![a-z])m(?:ajor)?_?(road|rail|air)", words):
        return source_of(major[1], major=True)
    if kind := re.search(
        r"(?<![a-z])agg?(?:l|lomerations?)?_?(?:[a-z]+_)*?(?:over)?(road|rail|air|ind|all)", words
    ):
        return source_of(kind[1], major=False)
    return None


def source_of(kind: str, *, major: bool) -> str:
    """Return the official code for "road", "rail", "air", "ind" or "all": major, or in an agglomeration."""
    start = f"major{_KINDS[kind]}" if major else _KINDS[kind]
    return next(code for code in CONTOUR_SOURCES.codes if code.lower().startswith(start.lower()))


def chosen_indicator(upload: Upload, what: str, found: str | None) -> str:
    """Return the indicator that was found in the file, or else the option's. Raises OptionNeeded.

    The file wins, because one upload may hold both indicators.
    """
    given = upload.options.indicator
    if indicator := found or indicator_in(given):
        return indicator
    why = f"“{given}” is not an indicator" if given else f"{what} does not say which indicator it holds"
    raise OptionNeeded("indicator", f"{why}. Choose Lden or Lnight.", {name: name for name in INDICATORS})


def contour_table(upload: Upload, what: str, source: str | None, indicator: str) -> type[Contours]:
    """Return the table for this source and indicator. Raises OptionNeeded.

    Without `source`, the option decides, or else the dataset if it has only one kind.
    """
    tables = {table.source_code: table for table in DATASET_OF if table.indicator == indicator}
    own = [code for code, t in tables.items() if upload.dataset and DATASET_OF[t].name == upload.dataset.name]
    given = upload.options.source
    if not source and given:
        source = CONTOUR_SOURCES.resolve(given)
    elif not source and len(own) == 1:
        source = own[0]
    if source:
        return tables[source]
    choices = {code: CONTOUR_SOURCES.labels[code] for code in own or tables}
    why = (
        f"“{given}” is not a kind of source" if given else f"{what} does not say which kind of source it maps"
    )
    raise OptionNeeded("source", f"{why}. Choose one of {', '.join(choices)}.", choices)


def contour_sheet(
    table: type[Contours], like: Sheet, contours: Callable[[], Iterable[tuple[int, Any, Any]]]
) -> Sheet:
    """Make a sheet of contours in the official layout.

    `contours` gives each one's row number, category and geometry. `like` has the label and the CRS.
    """

    def rows() -> Iterable[NumberedRow]:
        return ((number, (category, table.source_code, shape)) for number, category, shape in contours())

    return Sheet(
        table.table_name,
        rows,
        ("category", "source", "location"),
        geometry=2,
        crs=like.crs,
        book=f"{like.book}/{like}",
        label=str(like),
        dataset=DATASET_OF[table].name,
        length=like.length,
    )
