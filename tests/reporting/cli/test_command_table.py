import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from reporting import cli
from reporting.cli._commands import COMMANDS


def test_the_table_lists_each_module_with_the_first_line_of_its_help():
    modules = sorted(Path(cli.__file__).parent.glob("[!_]*.py"))
    written = [
        (path.stem, ast.get_docstring(ast.parse(path.read_bytes())).split("\n")[0]) for path in modules
    ]
    assert [(command.name, command.summary) for command in COMMANDS] == written


@pytest.mark.processes
def test_a_report_becomes_a_page_without_the_portals_settings():
    example = {
        "row": 1200,
        "value": "<i>",
        "message": "Too <b>",
        "location": None,
        "file": "a",
        "sheet": None,
    }
    group = dict.fromkeys(
        ("rule", "stage", "dataset", "table", "field", "title", "explanation", "remedy"), "x"
    )
    report = {
        "releasable": True,
        "totals": {"BLOCKER": 0, "ERROR": 1200},
        "datasets": [{"dataset": "df1_5/major-roads", "tables": {"MajorRoadSource": 1200}}],
        "findings": [group | {"level": "ERROR", "count": 1200, "examples": [example]}],
        "not_checked": [{"rule": "declaration", "why": "Later."}],
    }
    script = (
        "import json, sys; from reporting.cli._report import as_html; print(as_html(json.load(sys.stdin)))"
    )
    bare = {name: value for name, value in os.environ.items() if name != "DJANGO_SETTINGS_MODULE"}
    page = subprocess.check_output(
        [sys.executable, "-c", script], input=json.dumps(report), env=bare, text=True
    )
    assert "No blocker found (blockers: 0, errors: 1,200). 1 rule was not checked." in page
    assert "<td>a, row 1200</td><td>Too &lt;b&gt;</td><td>&lt;i&gt;</td>" in page
