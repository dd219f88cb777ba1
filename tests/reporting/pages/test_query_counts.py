"""A list page takes as many queries for many rows as for few.

test_envelopes.py holds the same for "My dataflows", and for an envelope's own pages.
"""

import pytest
from django.core.files.base import ContentFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from reporting.accounts.models import Role
from reporting.envelopes.audit import record
from reporting.notices.verbs import post_message
from reporting.workflow import checking, roles
from tests.support.workflow import envelope_of, person
from validation.findings import Level
from validation.models import Run

HOME = "/envelopes/{envelope}/"


@pytest.fixture
def add_country(people, deliver):
    """Each call adds rows to every list, of another envelope and by another user than before."""

    def add(country):
        lead = person(f"second-lead-{country}", Role.Kind.LEAD_REPORTER, country)
        accepted = deliver(country, "df1_5")
        waiting = deliver(country, "df4_8", accept=False)
        record(lead, waiting, "release", "Made release 1.")
        checking.validate(lead, accepted.envelope)
        Run.objects.update(totals=dict.fromkeys(Level.values, 1))
        roles.issue_key(people.reviewer, "df1_5", country)
        colleague = person(f"colleague-{country}", Role.Kind.SUPPORTING_REPORTER, "AT")
        post_message(colleague, envelope_of("df1_5"), "Synthetic.", [ContentFile(b"Synthetic", "a.txt")])

    return add


@pytest.mark.parametrize(
    ("visitor", "address"),
    [
        ("reviewer", "/review/"),
        ("reviewer", "/notices/"),
        ("reviewer", "/keys/"),
        ("observer", "/board/"),
        ("custodian", "/custody/jobs/"),
        ("custodian", "/custody/people/"),
        ("custodian", "/custody/audit/"),
        ("lead", f"{HOME}history/"),
        ("lead", f"{HOME}messages/"),
        ("lead", f"{HOME}team/"),
    ],
)
def test_more_rows_take_no_more_queries(visit, people, add_country, visitor, address):
    client = visit(getattr(people, visitor))

    def rows_and_queries():
        url = address.format(envelope=envelope_of("df1_5").pk)
        with CaptureQueriesContext(connection) as queries:
            page = client.read(url)
        return sum(page.count(tag) for tag in ("<a ", "<li", "<tr")), len(queries)

    add_country("AT")
    few_rows, queries_for_few = rows_and_queries()
    add_country("DE")
    add_country("FR")
    more_rows, queries_for_more = rows_and_queries()

    assert more_rows > few_rows
    assert queries_for_more == queries_for_few
