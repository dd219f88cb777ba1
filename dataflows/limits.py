"""How much input is accepted. Each limit is set above real use, and docs/limits.md lists them."""

from dataflows.errors import UnreadableFile

MB = 1000**2
GB = 1000**3

FILE_BYTES = 20 * GB
GEOMETRY_BYTES = 500 * MB  # also any one cell, or line of CSV
GEOJSON_BYTES = 100 * MB  # one feature, which takes several times that in memory
MULTILINE_BYTES = 30 * MB  # a CSV row with line breaks; beyond that, a quotation mark was left open
GEOMETRY_NESTING = 8  # collections within collections
COLUMNS = 1000
SHEETS = 1000  # in one upload

UNPACKED_BYTES = 40 * GB  # all archives of one upload together
PACKING_RATIO = 200  # unpacked to packed size, once the unpacked size passes PACKING_RATIO_FROM
PACKING_RATIO_FROM = 1 * GB
ARCHIVE_NESTING = 3
ARCHIVE_MEMBERS = 10_000

WORKBOOK_UNPACKED_BYTES = 2 * GB
WORKBOOK_TEXT_BYTES = 400 * MB  # the shared strings, which are held in memory
WORKBOOK_PART_BYTES = 30 * MB  # styles and other parts that are parsed whole
WHOLE_FILE_BYTES = 100 * MB  # .xls and Reportnet's JSON, which cannot be streamed

UNPARSED_CHARACTERS = 1_000_000  # kept of a cell that does not parse
NOTES = 1000  # per import; further ones are counted together


def size(count: float) -> str:
    """Write a number of bytes in MB or GB."""
    return f"{count / GB:.3g} GB" if count >= GB else f"{count / MB:.3g} MB"


def check_bytes(what: str, count: int, limit: int, advice: str = "") -> None:
    """Refuse input of more bytes than the limit."""
    if count > limit:
        raise UnreadableFile(f"{what} is {size(count)}, and the limit is {size(limit)}. {advice}".strip())


def check_columns(where: str, count: int) -> None:
    """Refuse a table with too many columns."""
    if count > COLUMNS:
        raise UnreadableFile(
            f"{where} has more than {COLUMNS:,} columns. Remove those that are not reported."
        )


def oversized_cell(where: str, limit: int = GEOMETRY_BYTES) -> UnreadableFile:
    """Return the error for a geometry or other value that is over the limit."""
    return UnreadableFile(
        f"{where} holds a geometry or other value of more than {size(limit)}, which is the limit. "
        "Split it into several features, for example by tiles."
    )
