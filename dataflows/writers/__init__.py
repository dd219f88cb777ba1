"""Files in the official layout: exports, blank templates and any rows at hand."""

from dataflows.writers.export import export, export_countries, stored_rows
from dataflows.writers.exposure import exposure_workbook, sources_of
from dataflows.writers.formats import FORMATS, check_layout, template, write_rows
from dataflows.writers.layout import Layout

__all__ = [
    "FORMATS",
    "Layout",
    "check_layout",
    "export",
    "export_countries",
    "exposure_workbook",
    "sources_of",
    "stored_rows",
    "template",
    "write_rows",
]
