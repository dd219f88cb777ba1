"""Where a newcomer begins."""

from typing import Any

from rest_framework import serializers

from reporting.accounts.authentication import HOW
from reporting.api.operations import ApiRequest, get
from reporting.api.serializers import address

LINKS = (
    "docs",
    "schema",
    "me",
    "envelopes",
    "jobs",
    "releases",
    "notices",
    "dataflows",
    "rules",
    "codelists",
)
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
    """Links, and the steps of a delivery."""
    links = {name: address(request, f"{name}/") for name in LINKS}
    return {"authentication": HOW, "steps": STEPS, "links": links}
