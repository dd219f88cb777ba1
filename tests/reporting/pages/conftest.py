from datetime import date

import pytest
from django.test import Client

from reporting.envelopes.models import Obligation
from reporting.jobs import runner
from tests.support.synthetic import upload_synthetic
from tests.support.workflow import release


class Visitor(Client):
    """Follows redirects, and waits for the jobs that a button starts."""

    def read(self, url, **query):
        response = self.get(url, query, follow=True)
        assert response.status_code == 200, (url, response.status_code)
        return response.text

    def press(self, url, **data):
        """The page that follows, with the message that the button left."""
        response = self.post(url, data)
        runner.run_all()
        assert response.status_code in (200, 302), (url, response.status_code)
        return self.read(response.url) if response.status_code == 302 else response.text


@pytest.fixture
def visit(db):
    def signed_in(user):
        visitor = Visitor()
        if user:
            visitor.force_login(user)
        return visitor

    return signed_in


@pytest.fixture
def lead(visit, people):
    Obligation.objects.exclude(deadline=None).update(deadline=date(2020, 6, 30))
    return visit(people.lead)


@pytest.fixture
def sources(lead, people, tmp_path):
    """Austria's DF1_5 with one airport, validated and not yet declared."""
    return upload_synthetic(people.lead, "df1_5", tmp_path, "major-airports")


@pytest.fixture
def released_sources(sources, people):
    return release(people.lead, sources)
