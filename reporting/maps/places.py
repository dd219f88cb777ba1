"""Places on a version's map: its findings, and what lies at a point."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.contrib.gis.geos import Polygon
from django.db.models import QuerySet

from dataflows.geometry.paths import Box
from dataflows.schema.columns import SRID
from dataflows.schema.datasets import DatasetSchema
from reporting.envelopes.addresses import page_url, row_url
from reporting.envelopes.versions import Version
from reporting.maps.delivery_map import DeliveryMap
from reporting.maps.patches import PATCH_RULES
from reporting.maps.tiles import TileSource, band_at
from validation.models import Finding

MOST_ROWS = 5  # of one table at one point


def located_findings(delivery_map: DeliveryMap) -> QuerySet[Any]:
    datasets = [revision.dataset.name for revision in delivery_map.revisions]
    return delivery_map.report.placed_findings(dataset__in=datasets)


def dataset_to_open(delivery_map: DeliveryMap) -> DatasetSchema:
    """Return the dataset that a map shows first: the largest, of those with findings if any has them."""
    faulty = set(
        located_findings(delivery_map).order_by().values_list("group__dataset", flat=True).distinct()
    )
    first = max(
        delivery_map.revisions, key=lambda revision: (revision.dataset.name in faulty, revision.total)
    )
    return first.dataset.schema


def finding_groups(delivery_map: DeliveryMap) -> list[dict[str, Any]]:
    """Describe the groups of findings, gravest first, each with all that are stored with a place."""
    places = defaultdict(list)
    located = located_findings(delivery_map).values_list("group", "pk", "message", "x", "y")
    for group, pk, message, *at in located:
        places[group].append({"id": pk, "message": message, "at": at})
    groups = delivery_map.report.groups(pk__in=places)
    themes = {
        (r.dataset.name, t.table_name): theme for theme in delivery_map.themes for r, t in theme.sources
    }
    themes |= {(theme.revision.dataset.name, ""): theme for theme in reversed(delivery_map.themes)}
    described = []
    for group in groups:
        theme = themes.get((group.dataset, group.table)) or themes.get((group.dataset, ""))
        tables = [table for table in (theme.tables if theme else ()) if table.table_name == group.table]
        indicator = getattr(tables[0], "indicator", None) if tables else None
        described.append(
            {
                "id": group.pk,
                "title": group.rule.title,
                "hasPatches": group.code in PATCH_RULES,
                "level": group.level.lower(),
                "count": group.count,
                "subject": ", ".join(filter(None, [theme.title if theme else "", indicator])),
                "theme": theme.key if theme else None,
                "indicator": indicator,
                "findings": places[group.pk],
            }
        )
    return described


def finding_details(delivery_map: DeliveryMap, finding: Finding) -> dict[str, Any]:
    """Describe the extent and the row of a finding that has been chosen on the map."""
    row = None
    if finding.row_id:
        row = {
            "label": f"Row {finding.row_number}",
            "url": row_url(delivery_map.version, finding.group, finding),
        }
    return {"extent": json.loads(finding.extent.json) if finding.extent else None, "row": row}


def identify(
    delivery_map: DeliveryMap, theme_key: str, x: float, y: float, reach: float
) -> Iterator[dict[str, str]]:
    """Yield each indicator's band at a point, and the rows of other tables within `reach` metres."""
    shown = [source for theme in delivery_map.themes if theme.key == theme_key for source in theme.sources]
    for source in dict.fromkeys([*shown, *delivery_map.beneath]):
        _, table = source
        if indicator := getattr(table, "indicator", None):
            band = band_at([source], x, y)
            yield {"name": indicator, "value": band.label if band else "In no band's area"}
        else:
            yield from _rows_near(delivery_map.version, source, (x - reach, y - reach, x + reach, y + reach))


def _rows_near(version: Version, source: TileSource, box: Box) -> Iterator[dict[str, str]]:
    revision, table = source
    schema = revision.dataset.schema
    window = Polygon.from_bbox(box)
    window.srid = SRID
    geometries = [column.attname for column in table.geometry_columns()]
    # ST_DWithin is PostGIS's own and takes invalid shapes, unlike ST_Intersects.
    near = revision.rows(table).filter(**{f"{geometries[0]}__dwithin": (window, 0)})
    for row in near.defer(*geometries).order_by("pk")[:MOST_ROWS]:
        names = [getattr(row, name, None) for name in (*table.key, "english_name")]
        label = " ".join(str(name)[:80] for name in names if name) or f"Row {row.row_number}"
        url = ""
        if schema.name in version.revisions:  # not a source beneath, which is another envelope's
            url = page_url(version, "pages:row", slug=schema.slug, name=table.table_name, pk=row.pk)
        yield {"name": schema.title, "value": label, "url": url}
