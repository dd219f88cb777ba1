from django.urls import path

from reporting.pages.helpers import View, version_paths
from reporting.pages.views import maps

app_name = "maps"

# Under map/ are all of a version's spatial datasets together, as the reviewer's desk shows them.
ROUTES: dict[str, View] = {
    "": maps.page,
    "layers.json": maps.layers,
    "findings.json": maps.findings,
    "finding-<int:pk>.json": maps.finding,
    "point.json": maps.point,
}

urlpatterns = [
    path("maps/outlines.json", maps.outlines, name="outlines"),
    *version_paths(
        "tiles/<slug:dataflow>/<slug:slug>/<slug:table>/<int:zoom>/<int:x>/<int:y>.mvt", maps.tile
    ),
    *(
        pattern
        for scope in ("map/", "map/<slug:slug>/")
        for route, view in ROUTES.items()
        for pattern in version_paths(scope + route, view)
    ),
]
