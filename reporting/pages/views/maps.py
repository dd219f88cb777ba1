"""The map page, its tiles, and what its script asks for."""

import gzip
from functools import cache

import numpy as np
import shapely
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.gzip import gzip_page
from django.views.decorators.vary import vary_on_headers

from dataflows.writers import geojson
from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.maps import places, tiles
from reporting.maps.delivery_map import DeliveryMap
from reporting.maps.patches import visible_patches
from reporting.pages.forms.maps import MapViewForm, PointForm
from reporting.pages.helpers import PageRequest
from reporting.pages.progress import EnvelopeProgress
from vocabularies.countries import COUNTRIES
from vocabularies.outlines import backdrop


def page(request: PageRequest, version: Version, slug: str = "") -> HttpResponse:
    """Show the map of a dataset. Without one, redirect to the dataset that matters most."""
    delivery_map = DeliveryMap(version, slug)
    if not delivery_map.datasets:
        raise Http404("This dataflow has no geometry.")
    if not slug:
        return redirect(page_url(version, "maps:page", slug=places.dataset_to_open(delivery_map).slug))
    progress = EnvelopeProgress(request.user, version)
    context = {"version": version, "delivery_map": delivery_map, "progress": progress}
    return render(request, "maps/page.html", context)


def tile(
    request: PageRequest, version: Version, dataflow: str, slug: str, table: str, zoom: int, x: int, y: int
) -> HttpResponse:
    source = DeliveryMap(version).source(f"{dataflow}/{slug}", table)
    return tiles.tile_response(request, [source], table, zoom, x, y)


@never_cache
def layers(request: PageRequest, version: Version, slug: str = "") -> HttpResponse:
    return JsonResponse(DeliveryMap(version, slug).describe())


@never_cache
def findings(request: PageRequest, version: Version, slug: str = "") -> HttpResponse:
    delivery_map = DeliveryMap(version, slug)
    return JsonResponse({"groups": places.finding_groups(delivery_map), "checked": delivery_map.is_checked})


@never_cache
def finding(request: PageRequest, version: Version, pk: int, slug: str = "") -> HttpResponse:
    delivery_map = DeliveryMap(version, slug)
    found = get_object_or_404(places.located_findings(delivery_map), pk=pk)
    return JsonResponse(places.finding_details(delivery_map, found))


@never_cache
@gzip_page
def patches(request: PageRequest, version: Version, slug: str = "") -> HttpResponse:
    """Give the patches, lines and spots of the findings that can be seen in a view of the map."""
    form = MapViewForm(request.GET)
    if not form.is_valid():
        return JsonResponse({"errors": form.errors}, status=400)
    asked = form.cleaned_data
    located = places.located_findings(DeliveryMap(version, slug))
    if asked["groups"]:
        located = located.filter(group__in=asked["groups"])
    box = (asked["west"], asked["south"], asked["east"], asked["north"])
    found = visible_patches(located, box, asked["resolution"])
    answer = {"patches": [{"id": pk, "parts": parts} for pk, parts in found.items()]}
    return JsonResponse(answer, json_dumps_params={"separators": (",", ":")})


@never_cache
def point(request: PageRequest, version: Version, slug: str = "") -> HttpResponse:
    """Tell what lies at a point of the map."""
    form = PointForm(request.GET)
    if not form.is_valid():
        return JsonResponse({"errors": form.errors}, status=400)
    asked = form.cleaned_data
    identified = places.identify(
        DeliveryMap(version, slug), asked["theme"], asked["x"], asked["y"], asked["reach"] or 0
    )
    return JsonResponse({"things": list(identified)})


@cache_control(public=True, max_age=7 * 24 * 3600)
@vary_on_headers("Accept-Encoding")
def outlines(request: HttpRequest) -> HttpResponse:
    """Serve the countries' outlines, which lie under every map."""
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return HttpResponse(_outlines(), "application/json", headers={"Content-Encoding": "gzip"})
    return HttpResponse(gzip.decompress(_outlines()), "application/json")


@cache
def _outlines() -> bytes:
    """Return the outlines as gzipped GeoJSON in EPSG:3035, to the nearest 100 m."""
    features = []
    for code, shape in backdrop().items():
        rounded = shapely.transform(shape, lambda xy: np.round(xy, -2))
        members = {"id": code, "properties": {"name": COUNTRIES[code].name if code in COUNTRIES else None}}
        features.append(geojson.feature(shapely.to_geojson(rounded), before=members, compact=True))
    return gzip.compress(geojson.collection(features, compact=True).encode(), 5)
