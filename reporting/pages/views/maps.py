"""The map page, its tiles, and what its script asks for."""

import gzip
import json
from functools import cache

import numpy as np
import shapely
from django import forms
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.vary import vary_on_headers

from reporting.envelopes.versions import Version
from reporting.maps import places, tiles
from reporting.maps.delivery_map import Scene
from reporting.pages.helpers import Request
from vocabularies.countries import COUNTRIES
from vocabularies.outlines import backdrop


class PointForm(forms.Form):
    x = forms.FloatField(min_value=-1e8, max_value=1e8)
    y = forms.FloatField(min_value=-1e8, max_value=1e8)
    reach = forms.FloatField(min_value=0, max_value=1e6, required=False)
    theme = forms.CharField(required=False)


def page(request: Request, version: Version, slug: str = "") -> HttpResponse:
    scene = Scene(version, slug)
    if not scene.datasets:
        raise Http404("This dataflow has no geometry.")
    if not slug:
        faulty = set(
            places.located_findings(scene).order_by().values_list("group__dataset", flat=True).distinct()
        )
        first = max(scene.revisions, key=lambda revision: (revision.dataset.name in faulty, revision.total))
        return redirect(Scene(version, first.dataset.schema.slug).url)
    return render(request, "maps/page.html", {"version": version, "scene": scene})


def tile(
    request: Request, version: Version, dataflow: str, slug: str, table: str, zoom: int, x: int, y: int
) -> HttpResponse:
    source = Scene(version).source(f"{dataflow}/{slug}", table)
    return tiles.tile_response(request, [source], table, zoom, x, y)


@never_cache
def layers(request: Request, version: Version, slug: str = "") -> HttpResponse:
    return JsonResponse(Scene(version, slug).describe())


@never_cache
def findings(request: Request, version: Version, slug: str = "") -> HttpResponse:
    return JsonResponse({"groups": places.finding_groups(Scene(version, slug))})


@never_cache
def finding(request: Request, version: Version, pk: int, slug: str = "") -> HttpResponse:
    scene = Scene(version, slug)
    return JsonResponse(
        places.finding_details(scene, get_object_or_404(places.located_findings(scene), pk=pk))
    )


@never_cache
def point(request: Request, version: Version, slug: str = "") -> HttpResponse:
    form = PointForm(request.GET)
    if not form.is_valid():
        return JsonResponse({"errors": form.errors}, status=400)
    asked = form.cleaned_data
    things = places.things_at(
        Scene(version, slug), asked["theme"], asked["x"], asked["y"], asked["reach"] or 0
    )
    return JsonResponse({"things": list(things)})


@cache_control(public=True, max_age=7 * 24 * 3600)
@vary_on_headers("Accept-Encoding")
def outlines(request: HttpRequest) -> HttpResponse:
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return HttpResponse(_outlines(), "application/json", headers={"Content-Encoding": "gzip"})
    return HttpResponse(gzip.decompress(_outlines()), "application/json")


@cache
def _outlines() -> bytes:
    """GeoJSON in EPSG:3035, to the nearest 100 m."""
    features = [
        {
            "type": "Feature",
            "id": code,
            "properties": {"name": COUNTRIES[code].name if code in COUNTRIES else None},
            "geometry": shapely.transform(shape, lambda xy: np.round(xy, -2)).__geo_interface__,
        }
        for code, shape in backdrop().items()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    return gzip.compress(text.encode(), 5)
