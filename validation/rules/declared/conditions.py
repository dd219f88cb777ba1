"""Rules that tables declare as conditions on their rows."""

from collections.abc import Iterator

from dataflows.schema.constraints import Condition
from dataflows.schema.tables import Row
from validation.delivery import Fault, Table
from validation.findings import Found, Level
from validation.rule import Rule


def enforces_conditions(rule: Rule) -> Rule:
    """Make the rule check each Condition that names its code."""

    def declared(model: type[Row]) -> list[Condition]:
        return [condition for condition in model.conditions if condition.rule == rule.code]

    @rule.on_tables(where=declared)
    def check(table: Table) -> Iterator[Found]:
        return table.faults(Fault(c.attname, c.broken_when, c.message) for c in declared(table.model))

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
    "railways from 30,000 trains and airports from 50,000 movements.",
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

for _rule in (CONDITION_UNMET, DATES_OUT_OF_ORDER, BELOW_THRESHOLD, CATEGORY_MISMATCH, SOURCE_MISMATCH):
    enforces_conditions(_rule)
