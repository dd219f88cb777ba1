"""Every interface agrees on whether a draft has a verdict."""

from reporting.envelopes.versions import Version
from reporting.workflow import checking
from tests.support.api import key_of
from tests.support.workflow import finished


def test_acceptance_findings_alone_are_a_verdict_nowhere(people, contour_map, client):
    envelope = contour_map()
    finished(checking.validate(people.lead, envelope))
    client.force_login(people.lead)
    draft, key = (
        envelope.get_absolute_url(),
        {"Authorization": f"ApiKey {key_of(people.lead, 'df4_8', 'AT')}"},
    )

    def shown():
        return {
            "report page": "Contours overlap" in client.get(f"{draft}report/").text,
            "map": bool(client.get(f"{draft}map/findings.json").json()["groups"]),
            "CSV": client.get(f"{draft}report/findings.csv").status_code == 200,
            "GeoPackage": client.get(f"{draft}report/findings.gpkg").status_code == 200,
            "API": client.get(f"/api/v1{draft}report/", headers=key).status_code == 200,
        }

    assert all(shown().values())
    Version(envelope).report().validation.delete()  # as pruning does to the older of two runs
    assert not any(shown().values())
