"""Names that are stored, configured or documented: of rules, jobs, tasks, variables and Python objects."""

import ast
import importlib
import inspect
import os
import re
import subprocess
import sys
from enum import Enum

from django.db.models import Model

from reporting.celery import QUEUES, app
from reporting.jobs.queue import KINDS, JobKind
from tests.released.pinned import ROOT
from validation.rules import RULES

WATCH_SETTINGS = """
import os
lookup = type(os.environ).__getitem__
type(os.environ).__getitem__ = lambda self, name: print(name) or lookup(self, name)
import reporting.settings
"""
# Some variables are read only when another is set. The settings connect to nothing.
SWITCHES = {
    "OIDC_ISSUER": "https://issuer.invalid",
    "OIDC_CLIENT_ID": "synthetic",
    "OIDC_CLIENT_SECRET": "synthetic",
    "S3_BUCKET": "synthetic",
}


def rules():
    return set(RULES)


def tasks():
    app.loader.import_default_modules()
    ours = {f"task {name}" for name in app.tasks if not name.startswith("celery.")}
    return ours | {f"queue {name}" for name in QUEUES}


def job_kinds():
    """The kinds that a worker knows, and the arguments that each is queued with anywhere."""
    app.loader.import_default_modules()
    found = set(KINDS)
    for kind, call in _enqueue_calls():
        keys = {keyword.arg for keyword in call.keywords} - {"lane", "heavy"}
        if None in keys:  # given with **, so the work has to tell
            keys |= set(re.findall(r'arguments\["(\w+)"\]', inspect.getsource(kind.work)))
        found |= {f"{kind.name} {key}" for key in keys if key}
    return found


def _enqueue_calls():
    for path in (ROOT / "reporting").rglob("*.py"):
        if ".enqueue(" not in (source := path.read_text()):
            continue
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(func=ast.Attribute(attr="enqueue", value=receiver)):
                    if isinstance(kind := find(f"{module}.{ast.unparse(receiver)}"), JobKind):
                        yield kind, node


def variables():
    """Those that the settings, the commands or the Compose file read."""
    watched = subprocess.run(
        [sys.executable, "-c", WATCH_SETTINGS],
        env=os.environ | SWITCHES,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    commands = "".join(path.read_text() for path in (ROOT / "reporting/cli").rglob("*.py"))
    return {
        *watched.stdout.split(),
        *re.findall(r'"(NOISEPORT_API_KEY)"', commands),
        *re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text()),
    }


MISSING, FIELD = object(), object()


def find(dotted):
    """What a dotted name stands for: FIELD for an attribute that only instances have, or else MISSING."""
    first, *rest = dotted.split(".")
    found = importlib.import_module(first)
    for name in rest:
        if hasattr(found, name):
            found = getattr(found, name)
        elif inspect.ismodule(found):
            try:
                found = importlib.import_module(f"{found.__name__}.{name}")
            except ModuleNotFoundError:
                return MISSING
        elif inspect.isclass(found) and any(name in inspect.get_annotations(c) for c in found.__mro__):
            found = FIELD
        else:
            return MISSING
    return found


def described(dotted):
    """The name, with its parameters if it has any. `=` marks one that may be left out."""
    found = find(dotted)
    assert found is not MISSING, f"There is no {dotted}."
    if not callable(found) or (inspect.isclass(found) and issubclass(found, Enum | Model | Exception)):
        return dotted
    words = []
    for each in inspect.signature(found).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + each.name + ("" if each.default is each.empty else "="))
    return f"{dotted}({', '.join(words)})"


def still_works(line):
    """Whether the name is there, and takes every call that it took when it was `described` so."""
    dotted, bracket, parameters = line.removesuffix(")").partition("(")
    if (found := find(dotted)) is MISSING or not bracket:
        return found is not MISSING
    words = [word for word in parameters.split(", ") if word]
    named = [word for word in words if not word.startswith("*")]
    by_place = words[: next((n for n, word in enumerate(words) if word.startswith("*")), None)]
    try:
        signature = inspect.signature(found)
        signature.bind(**{word.rstrip("="): None for word in named})
        signature.bind(**{word: None for word in named if not word.endswith("=")})
        bound = signature.bind_partial(*by_place)
    except TypeError:
        return False
    return list(bound.arguments) == [word.rstrip("=") for word in by_place]
