"""Print the catalogue of quality rules, as Markdown."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from textwrap import fill

from dataflows.catalogue import DATAFLOWS
from validation.findings import CAP, Stage
from validation.rules import RULES

INTRODUCTION = (
    "`noiseport rules` writes this page from the rules themselves. Codes are stable. Levels are defaults, "
    f"which a custodian can change for a cycle. Findings are counted in full, and {CAP:,} are stored for "
    "each rule, table and field. A rule that lacks what it needs is listed as not checked, with the reason."
)
STAGES = {
    Stage.VALIDATION: "These run after every change. Only a BLOCKER stops a release.",
    Stage.ACCEPTANCE: "These are the reviewer's. They run after every change, and never stop a release.",
}


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> None:
    print(catalogue(), end="")


def catalogue() -> str:
    return "\n\n".join(fill(block, 110, break_on_hyphens=False) for block in _blocks()) + "\n"


def _blocks() -> Iterator[str]:
    yield from ("# Quality rules", INTRODUCTION)
    for stage, when in STAGES.items():
        yield from (f"## {stage.label}", when)
        for code, rule in sorted(RULES.items()):
            if rule.stage == stage:
                applies = [f"`{name}`" for name, dataflow in DATAFLOWS.items() if rule.applies_to(dataflow)]
                dataflows = "all dataflows" if len(applies) == len(DATAFLOWS) else ", ".join(applies)
                yield f"### `{code}`"
                yield f"**{rule.level}: {rule.title}.** {rule.explanation}"
                yield f"To mend: {rule.remedy} Applies to {dataflows}. Basis: {rule.basis}."
