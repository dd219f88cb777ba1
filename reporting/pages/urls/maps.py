from django.urls import URLPattern, path

from reporting.pages.routing import version_paths
from reporting.pages.views import maps


def _map_paths(prefix: str) -> list[URLPattern]:
    """Return the routes of a map's page, and of what its script asks for relative to that."""
    return [
        *version_paths(prefix, maps.page, "page"),
        *version_paths(f"{prefix}layers.json", maps.layers, "layers"),
        *version_paths(f"{prefix}findings.json", maps.findings, "findings"),
        *version_paths(f"{prefix}finding-<int:pk>.json", maps.finding, "finding"),
        *version_paths(f"{prefix}patches.json", maps.patches, "patches"),
        *version_paths(f"{prefix}point.json", maps.point, "point"),
    ]


app_name = "maps"
urlpatterns = [
    path("maps/outlines.json", maps.outlines, name="outlines"),
    *version_paths(
        "tiles/<slug:dataflow>/<slug:slug>/<slug:table>/<int:zoom>/<int:x>/<int:y>.mvt", maps.tile, "tile"
    ),
    *_map_paths("map/"),  # all spatial datasets together, as the reviewer's desk shows them
    *_map_paths("map/<slug:slug>/"),
]
