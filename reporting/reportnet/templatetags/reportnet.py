"""`{% load reportnet %}{% reportnet_ids envelope %}`: the ids that a Reportnet script needs."""

from typing import Any

from django import template

from reporting.envelopes.models import Envelope
from reporting.reportnet.schemas import CODE_LISTS_FROM, schema_of
from vocabularies.countries import COUNTRIES

register = template.Library()


@register.inclusion_tag("reportnet/ids.html")
def reportnet_ids(envelope: Envelope) -> dict[str, Any]:
    """Show the ids of an envelope's dataflow, provider, datasets and tables."""
    return {
        "envelope": envelope,
        "provider": COUNTRIES[envelope.country].provider_id,
        "datasets": [(dataset.pk, schema_of(dataset.name)) for dataset in envelope.datasets.order_by("pk")],
        "code_lists": CODE_LISTS_FROM + envelope.obligation_id,
    }
