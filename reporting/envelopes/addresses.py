"""The addresses of the pages of an envelope, its draft and its releases."""

from django.urls import reverse

from dataflows.catalogue import DATASETS
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version
from validation.models import Finding, FindingGroup


def page_url(subject: Version | Release | Envelope, route: str, /, **parameters: object) -> str:
    """Return the address of a named page of a draft or a release. An envelope stands for its draft.

    For example `page_url(version, "pages:dataset", slug="major-roads")`. Templates have it as a tag.
    """
    if isinstance(subject, Version):
        subject = subject.release or subject.envelope
    if isinstance(subject, Release):
        parameters |= {"envelope_id": subject.envelope_id, "number": subject.number}
    else:
        parameters |= {"envelope_id": subject.pk}
    return reverse(route, kwargs=parameters)


def row_url(version: Version, group: FindingGroup, finding: Finding) -> str:
    """Return the address of a finding's row, or else of the nearest page on which it can be mended.

    It is empty for a finding that is about no dataset of this dataflow.
    """
    schema = DATASETS.get(group.dataset)
    if schema is None or schema.dataflow != version.envelope.dataflow:
        return ""
    if schema.is_declaration and not version.release:
        return page_url(version, "pages:declaration")
    if group.table not in (table.table_name for table in schema.tables):
        return page_url(version, "pages:dataset", slug=schema.slug)
    if not finding.row_id:
        return page_url(version, "pages:table", slug=schema.slug, name=group.table)
    return page_url(version, "pages:row", slug=schema.slug, name=group.table, pk=finding.row_id)
