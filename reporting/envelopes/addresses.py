"""The addresses of a version's pages."""

from dataflows.catalogue import DATASETS
from reporting.envelopes.versions import Version
from validation.models import Finding, FindingGroup


def row_url(version: Version, group: FindingGroup, finding: Finding) -> str:
    """The finding's row, or else the nearest page on which it can be mended."""
    schema = DATASETS.get(group.dataset)
    if schema is None or schema.dataflow != version.envelope.dataflow:
        return ""
    if schema.is_declaration and not version.release:
        return f"{version.get_absolute_url()}declaration/"
    dataset = f"{version.get_absolute_url()}datasets/{schema.slug}/"
    if group.table not in (table.table_name for table in schema.tables):
        return dataset
    return f"{dataset}tables/{group.table}/" + (f"{finding.row_id}/" if finding.row_id else "")
