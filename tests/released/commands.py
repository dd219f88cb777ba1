"""What the command line offers, as its own parsers and real runs show it."""

import json
import os
import subprocess
import sys
from argparse import ArgumentParser
from contextlib import suppress
from unittest.mock import patch

from django.conf import settings
from django.db import connection

from reporting.cli import main
from tests.released.pinned import ROOT, key_paths


def parser_of(words):
    """The parser that answers --help, if any does. The tests' own Django and signal handlers stay."""
    with (
        patch.object(ArgumentParser, "print_help", autospec=True) as print_help,
        patch.dict(os.environ),
        patch("django.setup"),
        patch("signal.signal"),
        suppress(SystemExit),
    ):
        main([*words, "--help"])
    return print_help.call_args.args[0] if print_help.called else None


def commands(words=()):
    """Each command with its flags, positional arguments and choices."""
    if not (parser := parser_of(words)):
        return set()
    command = " ".join(["noiseport", *words])
    found, place = {command}, 0
    for action in parser._actions:
        if isinstance(action.choices, dict) and action.nargs == "A...":
            for name in action.choices:
                found |= commands([*words, name])
            continue
        names = [f"{command} {flag}" for flag in action.option_strings]
        if not names:
            place += 1
            names = [f"{command} argument {place}"]
        for name in names:
            found |= {name, *(f"{name} = {choice}" for choice in action.choices or ())}
            found.add(f"{name} takes {'no value' if action.nargs == 0 else 'a value'}")
            if action.nargs in ("+", "*"):
                found.add(f"{name} takes many values")
            if not action.required:
                found.add(f"{name} is optional")
    return {line for line in found if not {"-h", "--help"} & set(line.split())}


def check_results(airports):
    """The exit statuses of `check`, and the keys of its JSON."""
    url = settings.NOISEPORT_HOME.database_url(connection.settings_dict["NAME"])
    files = {
        "without a blocker": airports.source_file("LOWW"),
        "with a blocker": airports.map_file("LOWW", "LOWW"),  # without its sources, rules go unchecked too
        "with a file that cannot be read": airports.folder / "missing.gpkg",
    }
    found = set()
    for case, file in files.items():
        done = subprocess.run(
            [sys.executable, "-m", "reporting", "check", file, "--country", "AT", "--format", "json"],
            env=os.environ | {"DATABASE_URL": url},
            cwd=ROOT,
            stdout=subprocess.PIPE,
            timeout=120,
        )
        found.add(f"exit status {done.returncode} {case}")
        found |= {f"key {path}" for path in key_paths(json.loads(done.stdout or "{}"))}
    return found
