"""Tiny tables in, exact findings out."""

from unittest.mock import patch

import shapely
from django.contrib.gis.geos import GEOSGeometry

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Dataset, Revision
from dataflows.revisions import revise
from validation.delivery import Delivery
from validation.engine import validate
from validation.models import Run
from validation.rules import RULES


def filled(name, country="AT", dataset=None, **tables):
    """A revision of a dataset that holds these rows: table name -> dicts by attribute name."""
    dataset = dataset or Dataset.start(name, country)
    with revise(dataset, Revision.Kind.IMPORT, "Imported rows.gpkg") as change:
        for table, rows in tables.items():
            model = dataset.schema.table(table)
            change.add(unsaved_rows(model, rows))
    return change.revision


def unsaved_rows(model, rows):
    return [_row(model, number, cells) for number, cells in enumerate(rows, 1)]


def _row(model, number, cells):
    cells = {
        name: GEOSGeometry(memoryview(cell.wkb), srid=3035) if isinstance(cell, shapely.Geometry) else cell
        for name, cell in cells.items()
    }
    return model(source_identifier="rows.gpkg", row_number=number, **cells)


def by_name(revisions):
    return {revision.dataset.name: revision for revision in revisions}


def delivery_of(*revisions, references=(), previous=(), **options):
    first = revisions[0].dataset
    dataflow = DATAFLOWS[first.schema.dataflow]
    return Delivery(
        dataflow, first.country, by_name(revisions), by_name(references), by_name(previous), **options
    )


def findings(code, *revisions, **options):
    """One rule's findings, each with its `group`, `row_number`, `value`, `message` and `location`."""
    with patch("validation.engine.RULES", {code: RULES[code]}):
        run = validate(delivery_of(*revisions, **options), RULES[code].stage)
    Run.objects.filter(pk=run.pk).update(fingerprint="")  # a partial run must not be reused
    return [finding for group in run.groups.filter(code=code) for finding in group.findings.all()]
