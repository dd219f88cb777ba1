"""People with roles, and the workflow's verbs with their jobs run in this process."""

from types import SimpleNamespace

import pytest
from django.core.files import File

from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.workflow import declaring, importing, releasing, roles

PASSWORD = "synthetic-password"


def person(username, kind, country="", dataflows=("df1_5", "df4_8")):
    user = User.objects.create_user(username, f"{username}@example.org", PASSWORD)
    for dataflow in dataflows if country else [""]:
        roles.nominate(None, user, kind, dataflow, country)
    return user


@pytest.fixture
def people(db):
    return SimpleNamespace(
        lead=person("lead-at", Role.Kind.LEAD_REPORTER, "AT"),
        reporter=person("reporter-at", Role.Kind.SUPPORTING_REPORTER, "AT"),
        foreigner=person("lead-pl", Role.Kind.LEAD_REPORTER, "PL"),
        reviewer=person("reviewer", Role.Kind.REVIEWER),
        custodian=person("custodian", Role.Kind.CUSTODIAN),
        observer=person("observer", Role.Kind.OBSERVER),
    )


def envelope_of(dataflow, country="AT"):
    return Envelope.objects.filter(dataflow=dataflow, country=country).first()


def ended(job):
    """The job, after it and all that follows from it have run."""
    runner.run_all()
    job.refresh_from_db()
    return job


def finished(job):
    assert ended(job).status == Job.Status.FINISHED, job.message
    return job


def upload(user, envelope, slug, path, options=None):
    with path.open("rb") as content:
        return finished(importing.import_file(user, envelope, slug, File(content, path.name), options))


def release(user, envelope, restricted=False):
    """Declare truthfully and release."""
    declaring.prefill_declaration(user, envelope, reason="Synthetic delivery.")
    finished(releasing.release(user, envelope, restricted=restricted))
    envelope.refresh_from_db()
    return envelope.latest_release()
