"""What static/maps/noise-map.js needs to know of the grid, the bands and each layer."""

from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.urls import reverse

from dataflows.models import df1_5
from dataflows.models.df4_8 import Contours
from dataflows.schema.tables import Row
from reporting.maps import grid, palette
from reporting.maps.models import Tileset
from vocabularies import outlines
from vocabularies.bands import BANDS, Form

STYLES: dict[type[Row], str] = {
    Contours: "contours",
    df1_5.AgglomerationSource: "agglomeration",
    df1_5.MajorRoadSource: "road",
    df1_5.MajorRailwaySource: "railway",
    df1_5.MajorAirportSource: "airport",
}


def map_settings() -> dict[str, Any]:
    """Return what every map needs: the grid, the outlines, the base map and the bands."""
    return {
        "grid": {"bounds": grid.BOUNDS, "finest": grid.FINEST, "pixels": grid.PIXELS},
        "outlines": {"url": reverse("maps:outlines"), "credit": outlines.CREDIT},
        "baseMap": {"url": settings.BASE_MAP_URL, "credit": settings.BASE_MAP_ATTRIBUTION},
        "bands": {
            code: {
                "label": band.label,
                "level": band.low or 0,
                "colour": palette.colour(band),
                "isLine": band.form is Form.VALUE,
            }
            for code, band in BANDS.items()
        }
        | {"": {"label": "Unknown category", "level": -1, "colour": palette.UNKNOWN}},
    }


def style_of(table: type[Row]) -> str:
    """Return the name of a table's style in the script."""
    fallback = "quiet" if "Quiet" in table.table_name else "area"
    return next((style for base, style in STYLES.items() if issubclass(table, base)), fallback)


def layer(title: str, table: type[Row], url: str, sets: Sequence[Tileset]) -> dict[str, Any]:
    """Describe a layer of tiles for the script.

    `url` is what comes before `{z}/{x}/{y}.mvt`; `sets` are the tilesets that it serves.
    """
    boxes = [tileset.bounds for tileset in sets if tileset.bounds]
    return {
        "title": title,
        "look": style_of(table),  # the key under which released scripts read the style
        "indicator": getattr(table, "indicator", None),
        "url": url,
        "boxes": boxes,
        "categories": sorted({category for tileset in sets for category in tileset.categories}),
        "leftOut": sum(tileset.left_out for tileset in sets),
    }
