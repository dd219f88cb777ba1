"""What holds the layout beyond the import contracts in pyproject.toml."""

import ast
from collections import defaultdict

from django.apps import apps
from django.urls import get_resolver

from dataflows.checksums import ROOT

PACKAGES = ("vocabularies", "dataflows", "validation", "reporting")


def views(patterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from views(pattern.url_patterns)
        else:
            yield getattr(pattern.callback, "view_class", pattern.callback)


def test_a_package_with_models_has_no_views():
    with_models = tuple(f"{app.name}." for app in apps.get_app_configs() if any(app.get_models()))
    modules = {view.__module__ for view in views(get_resolver().url_patterns)}
    ours = {module for module in modules if module.startswith(PACKAGES)}
    assert ours
    assert not [module for module in ours if module.startswith(with_models)]


def test_a_class_name_has_one_meaning():
    places = defaultdict(list)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for statement in ast.parse(path.read_bytes()).body:
            if isinstance(statement, ast.ClassDef) and path.parent.name != "migrations":
                places[statement.name].append(str(path.relative_to(ROOT)))
    assert not {name: paths for name, paths in places.items() if len(paths) > 1}
