"""Who may cancel a job depends on its kind, which declares it."""

from contextlib import suppress

import pytest
from django.core.exceptions import PermissionDenied

from reporting.jobs import verbs
from reporting.jobs.models import Job
from tests.support.workflow import envelope_of


@pytest.mark.parametrize(
    ("kind", "allowed"),
    [
        ("import", {"lead", "reporter", "custodian"}),
        ("validate", {"lead", "reporter", "custodian"}),
        ("export", {"reporter", "custodian"}),
        ("reportnet-export", {"reporter", "custodian"}),
        ("release", {"lead", "custodian"}),
        ("acceptance", {"custodian"}),
    ],
)
def test_who_may_cancel_a_supporting_reporters_job(people, kind, allowed):
    cancelled_by = set()
    for name, user in vars(people).items():
        job = Job.objects.create(kind=kind, envelope=envelope_of("df1_5"), user=people.reporter)
        with suppress(PermissionDenied):
            assert verbs.cancel(user, job).status == Job.Status.CANCELLED
            cancelled_by.add(name)
    assert cancelled_by == allowed
