"""Gives the demo its accounts, and leaves deliveries in every state by driving the workflow's verbs."""

import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.files import File
from django.db import transaction

from dataflows.catalogue import DATAFLOWS
from reporting.accounts.models import Role, User
from reporting.demo import files, plans
from reporting.demo.files import Defect
from reporting.envelopes.models import Envelope, Obligation
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.workflow import declaring, importing, releasing, roles
from vocabularies.countries import COUNTRIES
from vocabularies.cycles import CURRENT_CYCLE, CYCLE_YEARS, mapped_period

Status = Envelope.Status

MAPS = ("df1_5", "df4_8")
FILES_TO_TRY = "files-to-try"  # the folder, in the demo's home, with clean files for Austria
# Acceptance checks and downloads are left to the workers, so that the portal opens sooner.
NEEDED_JOBS = ("import", "validate", "release", "publish", "map")
EXPOSED_EARLIER = 1.12  # times those exposed now
BUSY_EARLIER = 0.97  # times today's inhabitants and traffic
CORRECTION = (
    "The Lden contours of the major roads overlap in one place and cross themselves in another, and the "
    "airport lacks the band Lden7074. Please mend these and release again."
)


@dataclass(frozen=True)
class Scenario:
    """How far a country has come. All its dataflows but the last are accepted."""

    country: str
    dataflows: tuple[str, ...] = MAPS
    last: Status = Status.ACCEPTED
    defects: tuple[Defect, ...] = ()
    without: tuple[str, ...] = ()  # kinds of source that it lacks, which keeps the first start short
    restricted: bool = False  # its last dataflow, from the public
    earlier: bool = False  # in the cycle before, when more people were exposed


SCENARIOS = (
    Scenario("DE", earlier=True),
    Scenario("DE", tuple(DATAFLOWS)),
    Scenario("FR", without=("agglomerations", "major-airports")),
    Scenario("ES", without=("agglomerations", "major-railways")),
    Scenario("PL", without=("agglomerations", "major-roads", "major-railways"), restricted=True),
    Scenario(
        "IT",
        last=Status.RELEASED,
        defects=(Defect.OVERLAP, Defect.BOW_TIE, Defect.GAP),
        without=("agglomerations", "major-railways"),
    ),
    Scenario(
        "SE",
        last=Status.DRAFT,
        defects=(Defect.UNKNOWN_AIRPORT,),
        without=("agglomerations", "major-roads", "major-railways"),
    ),
    Scenario(
        "AT", last=Status.CORRECTION_REQUESTED, defects=(Defect.OVERLAP, Defect.BOW_TIE, Defect.MISSING_BAND)
    ),
)


class SeedFailed(Exception):
    """A job that the demo needs did not finish."""


def seed() -> str:
    """Make the demo's accounts and deliveries, and return the accounts' password.

    Later calls change nothing, but finish one that was cut short.
    """
    home = settings.NOISEPORT_HOME.site
    password = _password(home / "password")
    done = home / "seeded"
    if done.exists() and User.objects.exists():
        return password
    _make_accounts(password)
    _run_needed_jobs()
    for scenario in SCENARIOS:
        when = " for the cycle before" if scenario.earlier else ""
        print(f"Making the synthetic deliveries of {COUNTRIES[scenario.country]}{when}...", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            _play(scenario, Path(folder))
    (home / FILES_TO_TRY).mkdir(exist_ok=True)
    _write_files(Scenario("AT", tuple(DATAFLOWS)), home / FILES_TO_TRY)
    done.touch()
    return password


def _password(path: Path) -> str:
    if not path.exists() or not path.read_text().strip():
        path.touch(mode=0o600)
        path.write_text(secrets.token_urlsafe(9))
    return path.read_text().strip()


@transaction.atomic
def _make_accounts(password: str) -> None:
    hashed = make_password(password)  # once, since it is slow on purpose

    def account(name: str) -> User:
        return User.objects.get_or_create(username=name, defaults={"password": hashed})[0]

    for kind in (Role.Kind.CUSTODIAN, Role.Kind.REVIEWER, Role.Kind.OBSERVER):
        roles.nominate(None, account(kind.value), kind)
    custodian = account("custodian")
    for scenario in SCENARIOS:
        lead = account(f"lead-{scenario.country.lower()}")
        for dataflow in DATAFLOWS if scenario.country == "AT" else scenario.dataflows:
            roles.nominate(custodian, lead, Role.Kind.LEAD_REPORTER, dataflow, scenario.country)
    lead, reporter = account("lead-at"), account("reporter-at")
    for dataflow in DATAFLOWS:
        roles.nominate(lead, reporter, Role.Kind.SUPPORTING_REPORTER, dataflow, "AT")


def _rows(scenario: Scenario, dataset: str) -> files.Tables:
    tables = files.rows_of(dataset, scenario.country, scenario.defects, scenario.without)
    if scenario.earlier:
        for row in chain(*tables.values()):
            for attname in row.keys() & {"exposed_people", "exposed_dwellings"}:
                row[attname] = round(row[attname] * EXPOSED_EARLIER)
            for attname in row.keys() & {"inhabitants", "annual_traffic"}:
                row[attname] = round(row[attname] * BUSY_EARLIER)
    return tables


def _write_files(scenario: Scenario, folder: Path) -> dict[str, Path]:
    schemas = [schema for dataflow in MAPS for schema in DATAFLOWS[dataflow].datasets]
    period = mapped_period(CURRENT_CYCLE - CYCLE_YEARS) if scenario.earlier else None
    paths = {
        schema.name: files.write_tables(
            folder, schema.name, scenario.country, _rows(scenario, schema.name), period
        )
        for schema in schemas
        if not schema.is_declaration and schema.slug not in scenario.without
    }
    if scenario.dataflows != MAPS:
        paths |= plans.write_files(folder, scenario.country)
    return paths


def _run_needed_jobs(*jobs: Job) -> None:
    """Run all waiting jobs of the needed kinds, and fail unless the given ones have finished."""
    while waiting := Job.objects.unfinished().filter(kind__in=NEEDED_JOBS).order_by("pk").first():
        runner.run(waiting.pk)
    for job in jobs:
        job.refresh_from_db()
        if job.status != Job.Status.FINISHED:
            raise SeedFailed(f"{job.envelope}: {job.message}")


@contextmanager
def _opened(obligation: Obligation) -> Iterator[None]:
    """Open an obligation for a while.

    The custodian's verb is not used, as it would give every other country an empty envelope.
    """
    was_open = obligation.is_open
    obligation.is_open = True
    obligation.save(update_fields=["is_open"])
    try:
        yield
    finally:
        obligation.is_open = was_open
        obligation.save(update_fields=["is_open"])


def _play(scenario: Scenario, folder: Path) -> None:
    """Take each of a country's envelopes to its status, from wherever an earlier call left it."""
    lead = User.objects.get(username=f"lead-{scenario.country.lower()}")
    reviewer = User.objects.get(username="reviewer")
    paths = _write_files(scenario, folder)
    for dataflow in scenario.dataflows:
        is_last = dataflow == scenario.dataflows[-1]
        goal = scenario.last if is_last else Status.ACCEPTED
        obligation = Obligation.objects.filter(dataflow=dataflow)[1 if scenario.earlier else 0]
        envelope = Envelope.open(obligation, scenario.country)
        if envelope.status == Status.DRAFT:
            _fill_draft(lead, envelope, paths, scenario.without)
            if goal != Status.DRAFT:
                with _opened(envelope.obligation):
                    _run_needed_jobs(
                        releasing.release(lead, envelope, restricted=scenario.restricted and is_last)
                    )
        for release in envelope.releases.filter(review=None):
            if goal == Status.ACCEPTED:
                releasing.accept(reviewer, release, "Complete and coherent.")
            elif goal == Status.CORRECTION_REQUESTED:
                releasing.request_correction(reviewer, release, CORRECTION)
                _run_needed_jobs()  # the draft's findings are the first thing that a visitor looks for


def _fill_draft(lead: User, envelope: Envelope, paths: dict[str, Path], without: tuple[str, ...]) -> None:
    """Import the files into the datasets that are still empty, and fill in the declaration."""
    jobs = []
    for schema in envelope.schema.datasets:
        if schema.name in paths and not envelope.dataset(schema.slug).head().total:
            with paths[schema.name].open("rb") as content:
                upload = File(content, paths[schema.name].name)
                jobs.append(importing.import_file(lead, envelope, schema.slug, upload))
    for job in jobs:  # but not yet their validation, which the declaration would make stale
        runner.run(job.pk)
    if any(schema.is_declaration for schema in envelope.schema.datasets):
        statuses = declaring.declaration_table(envelope).statuses
        absent = {attname: "notApplicable" for attname, slug in statuses.items() if slug in without}
        declaring.prefill_declaration(lead, envelope, reason="A synthetic delivery for the demo.", **absent)
    _run_needed_jobs(*jobs)
