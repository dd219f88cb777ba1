"""Rules that tables declare as conditions on their rows."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import F, Q

from dataflows.models.df1_5_sources import DAYS, AgglomerationSource, Source
from dataflows.schema.constraints import Condition
from dataflows.schema.tables import Row
from dataflows.schema.voids import void
from validation.delivery import Fault, Table
from validation.findings import Case, Found, Level
from validation.naming import source_name
from validation.rule import Rule
from validation.rules.declared.row_faults import on_rows
from validation.rules.declared.slipped_columns import column_slip, in_rows
from validation.slips import hint

# A figure in a larger unit is far under the threshold, and would come near it or above in the right one.
FAR_UNDER = 0.1  # of the threshold
NEAR = 0.5


def _rests_on_void(model: type[Row], condition: Condition) -> Q:
    """Match the rows that give a void reason in a cell that the condition reads."""
    read = condition.broken_when.referenced_base_fields
    voids = (void(model, column) for column in model.columns() if column.attname in read)
    return Q(Q(pk__in=[]), *voids, _connector=Q.OR)


def enforces_conditions(rule: Rule) -> Rule:
    """Make the rule check each Condition that names its code."""

    def declared(model: type[Row]) -> list[Condition]:
        return [condition for condition in model.conditions if condition.rule == rule.code]

    @on_rows(rule, where=declared)
    def broken(table: Table) -> Iterable[Fault]:
        return (
            Fault(c.attname, c.broken_when & ~_rests_on_void(table.model, c), c.message)
            for c in declared(table.model)
        )

    return rule


CONDITION_UNMET = Rule(
    "condition-unmet",
    Level.ERROR,
    "A conditional field is wrong",
    "Whether this field is needed, or allowed, depends on other values in its row.",
    "Fill in or empty the cell as the finding says.",
    "The reporting constraints of each field in its dataflow's guidelines",
)
DATES_OUT_OF_ORDER = Rule(
    "dates-out-of-order",
    Level.ERROR,
    "A period ends before it starts",
    "The end of a period is earlier than its start.",
    "Correct one of the dates. Day and month may have been swapped.",
    "The field descriptions in each dataflow's reporting guidelines",
)
BELOW_THRESHOLD = Rule(
    "below-threshold",
    Level.WARNING,
    "A source is below the Directive's threshold",
    "The Directive covers agglomerations from 100,000 inhabitants, roads from 3,000,000 vehicles a year, "
    "railways from 30,000 trains and airports from 50,000 movements. If nearly all rows look like daily "
    "traffic, or like thousands of inhabitants, that is listed once.",
    "Check that the figure is for a whole year. A smaller source may stay if you report it on purpose.",
    "Directive 2002/49/EC, Article 3 (k), (n), (o) and (p)",
)
CATEGORY_MISMATCH = Rule(
    "category-mismatch",
    Level.BLOCKER,
    "A noise level does not suit its place",
    "Areas take range codes such as Lden5559, and lines take value codes such as Lden55. An Lden table takes "
    "Lden codes only, an Lnight table Lnight codes only, and each exposure type has its own levels.",
    "Change the code, or move the row to the table that it belongs in.",
    "DF4_8 reporting guidelines, the fields category and noiseLevel",
)
SOURCE_MISMATCH = Rule(
    "source-mismatch",
    Level.ERROR,
    "A contour has another table's source",
    "Each contour table is for one noise source, and its rows must name that source.",
    "Change the source, or move the contour to that source's table.",
    "DF4_8 reporting guidelines, the field source",
)

for _rule in (CONDITION_UNMET, DATES_OUT_OF_ORDER, CATEGORY_MISMATCH, SOURCE_MISMATCH):
    enforces_conditions(_rule)


@BELOW_THRESHOLD.on_tables(Source)
def small_sources(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, Source)
    attname, least, of = table.model.threshold
    small = table.rows.filter(table.model.threshold.condition.broken_when)
    if table.known_to_lack(small):
        return
    slip, times = (
        ("thousands of people", 1000) if table.model is AgglomerationSource else ("daily figures", DAYS)
    )

    def slip_of(figure: int) -> str | None:
        return slip if NEAR * least / times <= figure <= FAR_UNDER * least else None

    def message(row: dict[str, Any]) -> str:
        identifier, figure = row[table.model.key[0]], row[attname]
        name = source_name(table.delivery, identifier) if identifier else f"Row {row['number']}"
        cause = hint(slip_of(figure)) if figure > 0 else " This may stand for a figure that was not known."
        return (
            f"{name} has {figure:,} {of} ({table.model.column(attname).name}), under the Directive's "
            f"threshold of {least:,}.{cause}"
        )

    positive = {f"{attname}__gt": 0}
    figures = list(small.filter(**positive).values_list(attname, flat=True))
    given = table.rows.filter(**positive).count()
    if column_slip(map(slip_of, figures), given):
        slipped = small.filter(**positive).order_by("origin", "row_number")
        rows = slipped.values("pk", attname, *table.model.key, number=F("row_number"))
        example = next(row for row in rows if slip_of(row[attname]))
        opening = f"The figure is about {times:,} times too low {in_rows(len(figures), given)}. For example, "
        yield table.found([Case(opening + message(example), example["pk"], example[attname])], attname)
        small = small.exclude(**positive)
    yield table.flag(small.annotate(number=F("row_number")), attname, message)
