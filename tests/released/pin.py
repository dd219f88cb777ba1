"""Write a new release's lists: `python -m tests.released.pin 2`. First add new names to DOCUMENTED."""

import os
import re
import sys

import pytest

from tests.released.pinned import CONTRACTS, ROOT, pinned

# By the module that the docs name, or else the one that defines it. Earlier releases' names carry over.
DOCUMENTED = {
    "dataflows.cells": "parse",
    "dataflows.comparison": "compare Comparison.changed Comparison.summary Comparison.tables "
    "Comparison.exposure Comparison.contours",
    "dataflows.models.common_plans": "PlainDeclaration",
    "dataflows.models.declaration": "declaration_of",
    "dataflows.profiles": "PROFILES poland.read_package",
    "dataflows.reference_files": "load",
    "dataflows.schema.columns": "text decimal geometry MANDATORY OPTIONAL CONDITIONAL Shape Shape.LINE "
    "Column.prefix Column.shape Column.refers_to",
    "dataflows.schema.constraints": "Link filled required_when",
    "dataflows.schema.datasets": "Dataflow DatasetSchema DatasetSchema.tables",
    "dataflows.schema.tables": "Row Row.table_name Row.key Row.links Row.conditions Row.origin Row.unparsed",
    "dataflows.writers": "write_rows export export_countries template exposure_workbook",
    "reporting": "settings cli.main wsgi.application celery.app",
    "reporting.demo.files": "write_file Defect Defect.OVERLAP Defect.BOW_TIE Defect.GAP Defect.MISSING_BAND "
    "Defect.UNKNOWN_AIRPORT",
    "reporting.envelopes.models": "Envelope.objects.visible_to Release.objects.visible_to",
    "reporting.maps": "preparing.prepare tiles.tile_response tiles.band_at layers.map_settings layers.layer "
    "charts.band_chart palette.COLOURS",
    "reporting.public.database": "published",
    "validation.delivery": "Table.rows Table.flag",
    "validation.findings": "Found NotChecked Level Level.BLOCKER Level.ERROR Level.WARNING Level.INFO",
    "validation.marked_workbook": "marked_workbook",
    "validation.rule": "Rule Rule.on_tables",
    "vocabularies": "codelists bands.BANDS bands.Band.indicator bands.Band.low bands.Band.high",
    "vocabularies.countries": "COUNTRIES country",
    "vocabularies.loading": "extra_codes version",
    "vocabularies.outlines": "outline backdrop",
    "vocabularies.units": "Units Units.at Units.find Units.holders Units.with_boundaries",
}
# every_route.txt leaves out signing in.
ACCOUNT_ROUTES = {
    *(
        f"/accounts/{page}/ {method}"
        for page in ("login", "logout", "password/change", "password/reset")
        for method in ("GET", "POST")
    ),
    "/accounts/oidc/<provider_id>/login/ GET",
    "/accounts/oidc/<provider_id>/login/callback/ GET",
}
METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")


def write_lists(world, deliver, airports, settings):
    """Runs under pytest, for the sake of its database and fixtures."""
    # These need Django, which is not set up yet when this module runs as a command.
    from tests.released import commands, names, web
    from tests.reporting.test_every_route import table

    settings.API_REQUESTS_PER_MINUTE = 0
    # Many pages ignore the method, so only the table knows which are meant.
    routes = {f"{line.route} {line.method}" for line in table()} | ACCOUNT_ROUTES
    guessed = {f"{line.route} {m}" for line in table() if web.REPORTNET.match(line.route) for m in METHODS}
    documented = {f"{module}.{name}" for module, listed in DOCUMENTED.items() for name in listed.split()}
    documented |= {line.partition("(")[0] for line in pinned("python")}
    pages = [*ROOT.glob("docs/*.md"), ROOT / "Dockerfile", ROOT / "docker-compose.yml"]
    words = {word for page in pages for word in re.findall(r"\b[A-Z]\w+_\w+", page.read_text())}
    lists = {
        "check": commands.check_results(airports),
        "commands": commands.commands(),
        "jobs": names.job_kinds(),
        "python": set(map(names.described, documented)),
        "rules": names.rules(),
        "tasks": names.tasks(),
        "variables": names.variables() & words,
        **web.Site(world, deliver).surface(routes | guessed),
    }
    assert routes <= lists["routes"]
    assert {"exit status 0 without a blocker", "exit status 1 with a blocker"} <= lists["check"]
    folder = CONTRACTS / os.environ["NOISEPORT_PIN_RELEASE"]
    folder.mkdir(parents=True)
    for kind, lines in lists.items():
        (folder / f"{kind}.txt").write_text("".join(f"{line}\n" for line in sorted(lines)))


def main(words):
    if len(words) != 1 or not words[0].isdecimal():
        return __doc__
    if (CONTRACTS / words[0]).exists():
        return f"Release {words[0]} is pinned already, and a released list never changes."
    os.environ["NOISEPORT_PIN_RELEASE"] = words[0]
    return pytest.main(["-q", "-o", "python_functions=write_lists", __file__])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
