"""The table of commands. It lets `noiseport` list them, and make ready for one, without importing any."""

from enum import Enum, auto
from typing import NamedTuple


class Needs(Enum):
    """What is made ready for a command."""

    NOTHING = auto()
    DJANGO = auto()  # Django is set up before the import, so models can be imported but not queried
    DATABASE = auto()  # and the services run during `run`
    CORE = auto()  # the same with only the apps that read and judge files, which starts sooner


class Command(NamedTuple):
    name: str  # also of its module
    needs: Needs
    summary: str  # the first line of its module's docstring


COMMANDS = (
    Command("apikey", Needs.DATABASE, "Make and print an API key."),
    Command("backup", Needs.NOTHING, "Write the database and all stored files to one ZIP file."),
    Command(
        "check",
        Needs.CORE,
        "Import, validate and run the acceptance checks on files, leaving nothing behind.",
    ),
    Command(
        "contours", Needs.DJANGO, "Make noise contours from a grid of levels, and compute the area exposed."
    ),
    Command(
        "convert",
        Needs.DATABASE,
        "Convert files to the official layout, as a GeoPackage, an Excel workbook or a ZIP of CSV files.",
    ),
    Command(
        "custodian",
        Needs.DATABASE,
        "Make somebody a custodian, and print a link at which they choose a password.",
    ),
    Command("demo", Needs.NOTHING, "Run the portal and its workers on loopback, with synthetic deliveries."),
    Command(
        "push", Needs.NOTHING, "Upload files to a portal, wait for its verdict, and release if asked to."
    ),
    Command("reference", Needs.DATABASE, "Load NUTS or LAU units, or a code list."),
    Command("repair", Needs.CORE, "Mend the geometry of noise contours, and write them to a new file."),
    Command("restore", Needs.NOTHING, "Fill an empty installation from a backup."),
    Command("rules", Needs.DJANGO, "Print the catalogue of quality rules, as Markdown."),
    Command("scheduler", Needs.NOTHING, "Queue periodic work, for workers that run with --no-scheduler."),
    Command("serve", Needs.NOTHING, "Run the web server for real use."),
    Command("status", Needs.DJANGO, "Say whether the database, the queue and the file store can be reached."),
    Command("template", Needs.DJANGO, "Write a blank template for a dataset."),
    Command("worker", Needs.NOTHING, "Run imports, validations and other jobs for `noiseport serve`."),
)
