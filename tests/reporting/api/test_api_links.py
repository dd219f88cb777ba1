"""Links are made from operations' ids, and lead where they say."""

import pytest
from django.urls import NoReverseMatch, reverse

from reporting.api.links import link
from reporting.api.operations import ROUTES
from tests.support.api import Script


def test_each_operation_has_its_own_id_and_links_to_its_own_address(rf):
    operations = [operation for at_one_address in ROUTES.values() for operation in at_one_address]
    assert len({operation.id for operation in operations}) == len(operations) > 70
    for operation in operations:
        values = {name: number for number, name in enumerate(operation.path_converters)}
        path = reverse(f"api:{operation.id}", kwargs=values)
        assert link(rf.get("/"), operation.id, **values) == f"http://testserver{path}"


@pytest.mark.parametrize(
    ("operation_id", "parameters"),
    [("read_jobs", {"id": 1}), ("read_job", {"pk": 1}), ("read_job", {}), ("list_jobs", {"id": 1})],
)
def test_a_wrong_link_fails(rf, operation_id, parameters):
    with pytest.raises(NoReverseMatch):
        link(rf.get("/"), operation_id, **parameters)


def test_the_links_of_an_envelope_a_release_and_a_dataset_end_in_their_names(world):
    lead = Script(world.people.lead)
    envelope = lead.get(f"envelopes/{world.envelope.pk}/")
    release = lead.get(envelope["links"]["releases"])["results"][0]
    del envelope["links"]["page"]

    for owner in (envelope, release):
        assert owner["links"] == {name: f"{owner['url']}{name}/" for name in owner["links"]}
        dataset = lead.get(owner["links"]["datasets"])["results"][0]
        url, table = f"{owner['url']}datasets/{dataset['slug']}/", dataset["tables"][0]
        assert [dataset[name] for name in ("url", "imports", "exports")] == [
            url,
            f"{url}imports/",
            f"{url}exports/",
        ]
        assert table["rows"] == f"{url}tables/{table['name']}/rows/"
