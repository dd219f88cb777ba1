"""Published rows as the OGC service's GeoJSON features."""

from typing import Any

from django.urls import reverse
from rest_framework.request import Request

from dataflows.writers import geojson
from reporting.ogc.parameters import SYSTEMS
from reporting.public.features import FeatureSearch, FoundFeature


def write_features(
    request: Request, search: FeatureSearch, page: list[FoundFeature], crs: str, **members: Any
) -> list[str]:
    """Return the text of each feature on a page, in this coordinate system and with these further members."""
    cells = search.cells(page)
    geometries = search.geojson(page, *SYSTEMS[crs])
    columns = [column for column in search.table.columns() if not column.feature_id and not column.shape]
    release_pages = {
        release: request.build_absolute_uri(reverse("public:release", args=[release.pk]))
        for release in {found.country_layer.release for found in page}
    }
    written = []
    for found in page:
        release = found.country_layer.release
        properties = {
            "countryCode": release.envelope.country,
            **{column.name: cells[found.row_id][column.attname] for column in columns},
            "row": found.row_id,
            "isPiece": found.is_piece,
            "release": release_pages[release],
        }
        before = {"id": found.id, "properties": properties, **members}
        written.append(geojson.feature(geometries.get(found.id), before=before))
    return written
