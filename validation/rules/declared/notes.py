"""Rules that report what the readers noted while they imported a file."""

from collections import defaultdict
from collections.abc import Iterator

from dataflows.models import ImportNote
from validation.delivery import Delivery
from validation.findings import Case, Found, Level
from validation.rule import Rule


def reports_notes(rule: Rule, *dataflows: str) -> Rule:
    """Make the rule report each ImportNote that names its code."""

    @rule.on_delivery(*dataflows)
    def check(delivery: Delivery) -> Iterator[Found]:
        for dataset, note in _notes(delivery)[rule.code]:
            message = note.message if note.count == 1 else f"{note.message} ({note.count:,} cases)"
            place = (note.source_identifier, note.sheet or note.table, note.row_number)
            yield Found(
                [Case(message, value=note.value, place=place)], dataset, note.table, note.field, note.count
            )

    return rule


def _notes(delivery: Delivery) -> dict[str, list[tuple[str, ImportNote]]]:
    if ImportNote not in delivery.memo:
        delivery.memo[ImportNote] = by_rule = defaultdict(list)
        for dataset, revision in delivery.revisions.items():
            for note in revision.rows(ImportNote).order_by("pk"):
                by_rule[note.rule].append((dataset, note))
    return delivery.memo[ImportNote]


VALUE_NORMALISED = Rule(
    "value-normalised",
    Level.INFO,
    "A value was converted",
    "An older or looser spelling, a separator or a coordinate system was converted to the official form.",
    "Nothing, if the conversion is what you meant. Your file is kept as it came.",
    "The formats and code lists in each dataflow's reporting guidelines",
)
COLUMN_IGNORED = Rule(
    "column-ignored",
    Level.WARNING,
    "A column was not imported",
    "The file has data in a column that the table has no place for.",
    "If it is a field of the table under another name, rename it as in the template and upload again.",
    "The official templates",
)
TABLE_IGNORED = Rule(
    "table-ignored",
    Level.WARNING,
    "A layer or sheet was not imported",
    "The file has data in a layer or sheet that the dataset has no place for.",
    "If it is a table of the dataset under another name, rename it as in the template and upload again.",
    "The official templates",
)
DEFAULT_REPLACED = Rule(
    "default-date-replaced",
    Level.WARNING,
    "A default date of the file was not kept",
    "The file's DatasetDefaultProperties has a date that is neither the official template's nor of the year "
    "of this cycle's default. Exports have the cycle's defaults. Only a measure time is kept, in the rows, "
    "if its start and end are dates and in order.",
    "Give the date in the rows or in the table of voidables, where it prevails over the default.",
    "DF4_8 reporting guidelines, section 4.3.2 and the table DatasetDefaultProperties",
)

for _rule in (VALUE_NORMALISED, COLUMN_IGNORED, TABLE_IGNORED, DEFAULT_REPLACED):
    reports_notes(_rule)
