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

Status = Envelope.Status

MAPS = ("df1_5", "df4_8")
FILES_TO_TRY = "files-to-try"  # the folder, in the demo's home, with clean files for Austria
# Acceptance checks and downloads are left to the workers, so that the portal opens sooner.
NEEDED_JOBS = ("import", "validate", "release", "publish", "map")
EXPOSED_EARLIER = 1.12  # times those exposed now
CORRECTION = (
    "The Lden contours of the major roads overlap in one place and cross themselves in another, and the "
    "airport lacks the band Lden7074. Please mend these and release again."
)


@dataclass(frozen=True)
class Story:
    """How far a country has come. All its dataflows but the last are accepted."""

    country: str
    dataflows: tuple[str, ...] = MAPS
    last: Status = Status.ACCEPTED
    defects: tuple[Defect, ...] = ()
    without: tuple[str, ...] = ()  # kinds of source that it lacks, which keeps the first start short
    restricted: bool = False  # its last dataflow, from the public
    earlier: bool = False  # in the cycle before, when more people were exposed


STORIES = (
    Story("DE", earlier=True),
    Story("DE", tuple(DATAFLOWS)),
    Story("FR", without=("agglomerations", "major-airports")),
    Story("ES", without=("agglomerations", "major-railways")),
    Story("PL", without=("agglomerations", "major-roads", "major-railways"), restricted=True),
    Story(
        "IT",
        last=Status.RELEASED,
        defects=(Defect.OVERLAP, Defect.BOW_TIE, Defect.GAP),
        without=("agglomerations", "major-railways"),
    ),
    Story(
        "SE",
        last=Status.DRAFT,
        defects=(Defect.UNKNOWN_AIRPORT,),
        without=("agglomerations", "major-roads", "major-railways"),
    ),
    Story(
        "AT", last=Status.CORRECTION_REQUESTED, defects=(Defect.OVERLAP, Defect.BOW_TIE, Defect.MISSING_BAND)
    ),
)


class SeedFailed(Exception):
    pass


def seed() -> str:
    """Returns the accounts' password. Later calls change nothing, but finish one that was cut short."""
    home = settings.NOISEPORT_HOME.site
    password, done = _password(home / "password"), home / "seeded"
    if done.exists() and User.objects.exists():
        return password
    _make_accounts(password)
    _finish()
    for story in STORIES:
        when = " for the cycle before" * story.earlier
        print(f"Making the synthetic deliveries of {COUNTRIES[story.country]}{when}...", file=sys.stderr)
        with tempfile.TemporaryDirectory() as folder:
            _tell(story, Path(folder))
    (home / FILES_TO_TRY).mkdir(exist_ok=True)
    _write(Story("AT", tuple(DATAFLOWS)), home / FILES_TO_TRY)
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
    for story in STORIES:
        lead = account(f"lead-{story.country.lower()}")
        for dataflow in DATAFLOWS if story.country == "AT" else story.dataflows:
            roles.nominate(custodian, lead, Role.Kind.LEAD_REPORTER, dataflow, story.country)
    lead, reporter = account("lead-at"), account("reporter-at")
    for dataflow in DATAFLOWS:
        roles.nominate(lead, reporter, Role.Kind.SUPPORTING_REPORTER, dataflow, "AT")


def _rows(story: Story, dataset: str) -> files.Tables:
    tables = files.rows_of(dataset, story.country, story.defects, story.without)
    for row in chain(*tables.values()) if story.earlier else ():
        for attname in row.keys() & {"exposed_people", "exposed_dwellings"}:
            row[attname] = round(row[attname] * EXPOSED_EARLIER)
    return tables


def _write(story: Story, folder: Path) -> dict[str, Path]:
    schemas = [schema for dataflow in MAPS for schema in DATAFLOWS[dataflow].datasets]
    paths = {
        schema.name: files.write_tables(folder, schema.name, story.country, _rows(story, schema.name))
        for schema in schemas
        if not schema.is_declaration and schema.slug not in story.without
    }
    return paths if story.dataflows == MAPS else paths | plans.write_files(folder, story.country)


def _finish(*jobs: Job) -> None:
    while waiting := Job.objects.unfinished().filter(kind__in=NEEDED_JOBS).order_by("pk").first():
        runner.run(waiting.pk)
    for job in jobs:
        job.refresh_from_db()
        if job.status != Job.Status.FINISHED:
            raise SeedFailed(f"{job.envelope}: {job.message}")


@contextmanager
def _opened(obligation: Obligation) -> Iterator[None]:
    """Not by the custodian's verb, which would give every other country an empty envelope."""
    was_open, obligation.is_open = obligation.is_open, True
    obligation.save()
    try:
        yield
    finally:
        obligation.is_open = was_open
        obligation.save()


def _tell(story: Story, folder: Path) -> None:
    lead = User.objects.get(username=f"lead-{story.country.lower()}")
    reviewer, paths = User.objects.get(username="reviewer"), _write(story, folder)
    for dataflow in story.dataflows:
        is_last = dataflow == story.dataflows[-1]
        goal = story.last if is_last else Status.ACCEPTED
        obligation = Obligation.objects.filter(dataflow=dataflow)[1 if story.earlier else 0]
        envelope = Envelope.open(obligation, story.country)
        if envelope.status == Status.DRAFT:
            _fill(lead, envelope, paths, story.without)
            if goal != Status.DRAFT:
                with _opened(envelope.obligation):
                    _finish(releasing.release(lead, envelope, restricted=story.restricted and is_last))
        for release in envelope.releases.filter(review=None):
            if goal == Status.ACCEPTED:
                releasing.accept(reviewer, release, "Complete and coherent.")
            elif goal == Status.CORRECTION_REQUESTED:
                releasing.request_correction(reviewer, release, CORRECTION)
                _finish()  # the draft's findings are the first thing that a visitor looks for


def _fill(lead: User, envelope: Envelope, paths: dict[str, Path], without: tuple[str, ...]) -> None:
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
    _finish(*jobs)
