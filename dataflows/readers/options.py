"""What a user may say about a file, where the file does not say it itself."""

from dataclasses import dataclass, field
from enum import StrEnum

from dataflows.errors import UnreadableFile


class Mode(StrEnum):
    APPEND = "append"
    REPLACE = "replace"  # the whole dataset
    REPLACE_TABLES = "replace-tables"  # only the tables that the file holds


# Value -> label, for forms and command lines. An empty option means: find out from the file.
CHOICES: dict[str, dict[str, str]] = {
    "mode": {
        Mode.APPEND: "Add to the rows that are there",
        Mode.REPLACE: "Replace the whole dataset",
        Mode.REPLACE_TABLES: "Replace only the tables that the file holds",
    },
    "encoding": {
        "windows-1250": "Central European (Windows-1250)",
        "windows-1251": "Cyrillic (Windows-1251)",
        "windows-1252": "Western European (Windows-1252)",
        "windows-1253": "Greek (Windows-1253)",
        "windows-1254": "Turkish (Windows-1254)",
        "windows-1257": "Baltic (Windows-1257)",
    },
    "delimiter": {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Pipe"},
    "decimal": {".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    "date_order": {"dmy": "Day first: 31/12/2024", "mdy": "Month first: 12/31/2024"},
}


def _option(help: str, default: str = "", *, of: str = "") -> str:
    return field(default=default, metadata={"help": help, "choices": CHOICES.get(of, {})})


@dataclass(frozen=True)
class ImportOptions:
    """How a file is to be read and imported.

    The options are plain strings, so that they fit a job's JSON.
    """

    mode: str = _option(
        "What happens to the rows that are there: append, replace or replace-tables.", "append", of="mode"
    )
    table: str = _option("The one table to import into, if the file's name and columns do not tell.")
    crs: str = _option("The coordinate reference system, such as EPSG:2180. It overrides the layer's own.")
    encoding: str = _option("The encoding of text that is not Unicode, such as windows-1250.", of="encoding")
    delimiter: str = _option("The character between the cells of a CSV file.", of="delimiter")
    decimal: str = _option("The decimal mark, a point or a comma, which decides what 1,234 is.", of="decimal")
    date_order: str = _option("dmy or mdy, which decides what 01/02/2024 is.", of="date_order")
    # Read by profiles only.
    convert_identifiers: str = _option("yes turns 2017 or Polish identifiers into the current form.")
    indicator: str = _option("Lden or Lnight, for a grid, or for contours whose file name does not tell.")
    source: str = _option("The kind of source, such as roadsInAgglomeration, for a grid or such contours.")
    isolines: str = _option("yes makes lines from a grid, not areas.")
    nodata: str = _option("Levels that mean no result in a grid, such as 10;99.")
    lowest_band: str = _option("The dB at which a grid's contours begin, if below the mandatory bands.")

    def check(self) -> None:
        """Raise OptionNeeded for an option whose value is not possible."""
        for option in ("mode", "decimal", "date_order"):
            value = getattr(self, option)
            if value and value not in CHOICES[option]:
                listed = ", ".join(f"“{choice}”" for choice in CHOICES[option])
                raise OptionNeeded(option, f"The option {option} is one of {listed}, not “{value}”.")
        if len(self.delimiter) > 1 or self.delimiter in ('"', "\r", "\n"):
            raise OptionNeeded("delimiter", f"“{self.delimiter}” cannot be a delimiter. Give one character.")
        try:
            b"Noise\n".decode(self.encoding or "utf-8")
        except LookupError, ValueError:
            message = f"“{self.encoding}” is not a known encoding. Give one such as windows-1250."
            raise OptionNeeded("encoding", message) from None


class OptionNeeded(UnreadableFile):
    """A file that can be read in several ways, until the user gives an option.

    `option` names the field of ImportOptions that settles it.
    """

    def __init__(self, option: str, message: str, choices: dict[str, str] | None = None) -> None:
        super().__init__(option, message)
        self.option, self.message = option, message
        self.choices = choices or CHOICES.get(option, {})  # empty: free text

    def __str__(self) -> str:
        return self.message
