"""One of everything that an address can name, all of it Austria's, for tests that walk through the routes."""

import re
from types import SimpleNamespace

import pytest
from django.core.files.base import ContentFile

from dataflows.importing import ImportOptions
from reporting.accounts.models import ApiKey, Role
from reporting.envelopes.versions import Version
from reporting.harvest.models import HarvestSource
from reporting.notices.verbs import post_message
from reporting.workflow import checking, copies, files, releasing
from tests.support.airports import SLUG
from tests.support.workflow import finished, release


class World(SimpleNamespace):
    def parameters(self, path):
        """Real values for the parameters of an API path such as /jobs/{id}/."""
        ids = {
            "copies": self.copy.pk,
            "files": self.file.pk,
            "jobs": self.job.pk,
            "keys": self.key.pk,
            "roles": self.role.pk,
            "rows": self.row.pk,
            "sources": self.source.pk,
        }
        known = {
            "envelope_id": self.envelope.pk,
            "number": self.release.number,
            "slug": SLUG,
            "table": self.row.table_name,
            "revision": self.imported.revision.number,
            "group": self.group.pk,
            "first_year": self.envelope.obligation.cycle.first_year,
            "dataflow": "df1_5",
            "rule": self.group.code,
            "extension": "zip",
            "name": "NoiseSourceTypeValue",
            "id": next((pk for noun, pk in ids.items() if f"/{noun}/{{id}}" in path), None),
        }
        return {name: known[name] for name in re.findall(r"\{(\w+)\}", path)}


@pytest.fixture
def world(people, airports):
    """DF1_5 after two restricted releases, of which the second waits for review. The draft is as released."""
    lead = people.lead
    envelope = airports.sources(lead, "LOWS")
    releasing.request_correction(people.reviewer, release(lead, envelope, restricted=True), "Synthetic.")
    airports.sources(lead, "LOWW", traffic=10, options=ImportOptions(mode="replace"))
    released = release(lead, envelope, restricted=True)
    file = files.add_file(lead, envelope, ContentFile(b"Synthetic", "never-released.txt"))
    post_message(people.reviewer, envelope, "Synthetic.", [ContentFile(b"Synthetic", "attached.txt")])
    job = finished(checking.validate(lead, envelope))
    draft = Version(envelope)
    revision = draft.revision(SLUG)
    return World(
        people=people,
        envelope=envelope,
        release=released,
        file=file,
        job=job,
        row=revision.rows(revision.dataset.schema.table("MajorAirportSource")).get(),
        imported=draft.imports().get(),
        group=next(group for run in Version.of(released).report().runs for group in run.groups.all()),
        copy=copies.save_copy(lead, envelope, "Synthetic"),
        key=ApiKey.issue(lead, "df1_5", "AT")[0],
        role=Role.objects.get(user=people.reporter, dataflow="df1_5"),
        source=HarvestSource.objects.create(
            envelope=envelope, dataset=SLUG, service_url="https://example.org/airports.gpkg"
        ),
    )
