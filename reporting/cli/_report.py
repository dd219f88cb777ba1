"""A report as text, JSON or a page. It needs no database, so that `push` prints what `check` does."""

import json
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from django.template import Context, Engine

from dataflows.plurals import counted

Json = dict[str, Any]  # the report as `Report.as_json` and the API give it, or a part of that
TEXT_EXAMPLES = 5
PAGE = Path(__file__).with_name("report.html")


def as_json(report: Json) -> str:
    return json.dumps(report, indent=1)


def as_text(report: Json) -> str:
    return "\n".join(map(printable, _lines(report)))


def as_html(report: Json) -> str:
    groups = [_for_page(group) for group in report["findings"]]
    # An engine of its own, since `push` runs without the portal's settings.
    page = Engine().from_string(PAGE.read_text("utf-8"))
    values = report | {"findings": groups, "verdict": _verdict(report), "counts": _counts(report)}
    return page.render(Context(values, use_l10n=False, use_tz=False))


def printable(text: str) -> str:
    """Replace control characters with spaces, so that no cell can steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _for_page(group: Json) -> Json:
    examples = [example | {"place": _place(example).rstrip(":")} for example in group["examples"]]
    return group | {"subject": _subject(group), "count": f"{group['count']:,}", "examples": examples}


def _counts(report: Json) -> list[tuple[str, str, str]]:
    return [
        (dataset["dataset"], table, f"{rows:,}")
        for dataset in report["datasets"]
        for table, rows in dataset["tables"].items()
        if rows
    ]


def _lines(report: Json) -> Iterator[str]:
    for dataset in report["datasets"]:
        yield dataset["dataset"]
        filled = [f"  {table}: {rows:,}" for table, rows in dataset["tables"].items() if rows]
        yield from filled or ["  no rows"]
    for group in report["findings"]:
        yield ""
        yield f"{group['level']} {group['rule']} ({group['count']:,}): {group['title']}"
        yield f"  in {_subject(group)}"
        for example in group["examples"][:TEXT_EXAMPLES]:
            yield f"  - {' '.join(filter(None, [_place(example), example['message'], _value(example)]))}"
        if len(group["examples"]) > TEXT_EXAMPLES:
            yield "  - and more, which --format json and html list"
        if group["level"] != "INFO":
            yield from textwrap.wrap(
                f"To mend: {group['remedy']}", 100, initial_indent="  ", subsequent_indent="  "
            )
    if report["not_checked"]:
        yield from ("", "Not checked")
        yield from (f"  {entry['rule']}: {entry['why']}" for entry in report["not_checked"])
    yield from ("", _verdict(report))


def _subject(group: Json) -> str:
    return ", ".join(filter(None, (group["dataset"], group["table"], group["field"]))) or "the delivery"


def _place(example: Json) -> str:
    parts = [example["file"], example["sheet"], None if example["row"] is None else f"row {example['row']}"]
    if example["location"]:
        parts.append("at {:.0f} {:.0f}".format(*example["location"]))
    return f"{', '.join(filter(None, parts))}:" if any(parts) else ""


def _value(example: Json) -> str:
    value = example["value"]
    return f"Found: {value[:80]}" if value and value[:40] not in example["message"] else ""


def _verdict(report: Json) -> str:
    totals = ", ".join(
        f"{level.lower()}s: {count:,}" for level, count in report["totals"].items() if level != "INFO"
    )
    skipped = len({entry["rule"] for entry in report["not_checked"]})
    if not report["releasable"]:
        verdict = "Cannot be released"
    elif report["datasets"] and not _counts(report):
        verdict = "There are no rows to check"
    elif skipped:
        verdict = "No blocker found"
    else:
        verdict = "Can be released"
    caveat = f" {counted(skipped, 'rule was', 'rules were')} not checked." if skipped else ""
    return f"{verdict} ({totals}).{caveat}"


FORMATS: dict[str, Callable[[Json], str]] = {"text": as_text, "json": as_json, "html": as_html}
