"""The flags that several commands share, for reading and writing files. Nothing here needs Django."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from dataflows.errors import Refused
from dataflows.readers.options import ImportOptions

READING_OPTIONS = [field for field in fields(ImportOptions) if field.name != "mode"]


def add_reading_options(parser: ArgumentParser) -> None:
    reading = parser.add_argument_group("reading a file that is ambiguous")
    for option in READING_OPTIONS:
        reading.add_argument(_flag(option.name), default="", help=option.metadata["help"].replace("%", "%%"))


def add_layout_option(parser: ArgumentParser, layouts: Sequence[str]) -> None:
    """Add --layout, with the first of the layouts as its default."""
    parser.add_argument(
        "--layout",
        choices=layouts,
        default=layouts[0],
        help="2024 writes action plans in the sheets and spellings of the 2024 templates",
    )


def reading_options(arguments: Namespace) -> dict[str, str]:
    """Return the reading options that were given, by their names in ImportOptions."""
    given = {option.name: getattr(arguments, option.name) for option in READING_OPTIONS}
    return {name: value for name, value in given.items() if value}


def with_hint(message: str, option: str | None) -> str:
    """Return a refusal's message, followed by the flag that would settle it, if there is one."""
    return f"{message} Use {_flag(option)}." if option else message


def explained(refusal: Exception) -> Refused:
    """Return the refusal as the command line words it."""
    return Refused(with_hint(str(refusal), getattr(refusal, "option", None)))


def require_file(path: Path) -> None:
    if not path.exists():
        raise Refused(f"{path} does not exist.")
    if not path.is_file():
        raise Refused(f"{path} is not a file.")


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
