"""Where a newcomer begins."""

from typing import Any

from rest_framework import serializers

from reporting.accounts.authentication import HOW
from reporting.api.links import link
from reporting.api.operations import ApiRequest, get

# The route behind each link.
LINKS = {
    "docs": "docs",
    "schema": "schema",
    "me": "read_me",
    "envelopes": "list_envelopes",
    "jobs": "list_jobs",
    "releases": "list_all_releases",
    "notices": "list_notices",
    "dataflows": "list_dataflows",
    "rules": "list_rules",
    "codelists": "list_codelists",
}
STEPS = [
    "GET envelopes/ and pick yours. Its `links` lead to all that follows.",
    "POST each file to the `imports` of its dataset. Follow the job, and then its `next_job`.",
    "GET the envelope's `report`, and mend what blocks.",
    "POST to its `declaration`, with a `reason` if the deadline has passed.",
    "POST to its `releases`. The job's `product` is the release, which links to the `receipt`.",
]


class StartSerializer(serializers.Serializer):
    authentication = serializers.CharField()
    steps = serializers.ListField(child=serializers.CharField())
    links = serializers.DictField(child=serializers.URLField())


@get("", answer=StartSerializer, public=True)
def start(request: ApiRequest) -> dict[str, Any]:
    """Get the links, and the steps of a delivery."""
    links = {name: link(request, target) for name, target in LINKS.items()}
    return {"authentication": HOW, "steps": STEPS, "links": links}
