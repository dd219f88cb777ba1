"""OGC API - Features, parts 1 and 2, with a collection for each layer and cycle."""

from typing import Any

from django.http import Http404, HttpResponse, JsonResponse, QueryDict
from django.urls import reverse
from django.utils.cache import get_conditional_response
from rest_framework.request import Request

from dataflows.writers import geojson
from reporting.maps import tiles
from reporting.ogc import mercator, openapi
from reporting.ogc.parameters import (
    CRS84,
    STORAGE_CRS,
    SYSTEMS,
    FeaturePageQuerySerializer,
    FeatureQuerySerializer,
)
from reporting.ogc.resources import GEOJSON, JSON, OPENAPI, OgcResource, error_response
from reporting.ogc.writing import write_features
from reporting.public import features, publishing
from reporting.public.database import PublishedCycle, fingerprint
from reporting.public.features import FeatureSearch
from reporting.public.layers import TABLES, CountryLayer, EuropeLayer, drawn

TITLE = "EU noise database"
CONFORMS_TO = [
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/core",
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/oas30",
    "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/geojson",
    "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs",
]


class LandingResource(OgcResource):
    route = ""
    route_name = "landing"
    summary = "The landing page"

    def get(self, request: Request) -> HttpResponse:
        links = [
            _link("self", _url(request, "ogc:landing")),
            _link("service-desc", _url(request, "ogc:api"), OPENAPI),
            _link("service-doc", _url(request, "public:downloads") + "#services", "text/html"),
            _link("conformance", _url(request, "ogc:conformance")),
            _link("data", _url(request, "ogc:collections")),
        ]
        description = "Each country's latest accepted delivery under the Environmental Noise Directive."
        return JsonResponse({"title": TITLE, "description": description, "links": links})


class OpenApiResource(OgcResource):
    route = "api"
    route_name = "api"
    summary = "This document"
    media_type = OPENAPI

    def get(self, request: Request) -> HttpResponse:
        server = _url(request, "ogc:landing").removesuffix("/")
        return JsonResponse(openapi.document(TITLE, server, RESOURCES), content_type=self.media_type)


class ConformanceResource(OgcResource):
    route = "conformance"
    route_name = "conformance"
    summary = "The conformance classes"

    def get(self, request: Request) -> HttpResponse:
        return JsonResponse({"conformsTo": CONFORMS_TO})


class CollectionListResource(OgcResource):
    route = "collections"
    route_name = "collections"
    summary = "The collections"

    def get(self, request: Request) -> HttpResponse:
        described = [
            _describe(request, layer)
            for published_cycle in PublishedCycle.all(request.user)
            for layer in EuropeLayer.all(published_cycle)
        ]
        links = [_link("self", _url(request, "ogc:collections"))]
        return JsonResponse({"links": links, "collections": described})


class CollectionResource(OgcResource):
    route = "collections/<str:name>"
    route_name = "collection"
    summary = "One collection"

    def get(self, request: Request, name: str) -> HttpResponse:
        return JsonResponse(_describe(request, _layer(request, name)))


class FeaturePageResource(OgcResource):
    route = "collections/<str:name>/items"
    route_name = "items"
    summary = "A page of features"
    media_type = GEOJSON
    query_serializer = FeaturePageQuerySerializer

    def get(self, request: Request, name: str) -> HttpResponse:
        layer = _layer(request, name)
        country_layers = layer.country_layers
        if country := self.query.get("country"):
            country_layers = [
                country_layer
                for country_layer in country_layers
                if country_layer.release.envelope.country == country
            ]
        search = FeatureSearch(layer.table, features.indexed(country_layers), self.query.get("bbox", []))
        if unindexed := [
            country_layer for country_layer in country_layers if country_layer not in search.indexes
        ]:
            return _ask_to_retry(unindexed)

        after = self.query.get("after", 0)
        page, has_more = search.page(self.query["limit"], after, self.query.get("offset", 0))
        links = [_link("self", request.build_absolute_uri(), GEOJSON)]
        if has_more:
            following = request.query_params.copy()
            following.pop("offset", None)
            following["after"] = str(page[-1].id)
            links.append(_link("next", _url(request, "ogc:items", name, query=following), GEOJSON))
        about_page = {"numberReturned": len(page), "links": links}
        if not after:  # counting once is enough
            about_page["numberMatched"] = search.count()
        crs = self.query["crs"]
        written = write_features(request, search, page, crs)
        return _geojson_response(geojson.collection(written, before=about_page), crs)


class FeatureResource(OgcResource):
    route = "collections/<str:name>/items/<str:feature>"
    route_name = "item"
    summary = "One feature"
    media_type = GEOJSON
    query_serializer = FeatureQuerySerializer

    def get(self, request: Request, name: str, feature: str) -> HttpResponse:
        layer = _layer(request, name)
        search = FeatureSearch(layer.table, features.indexed(layer.country_layers))
        fits_an_id = feature.isascii() and feature.isdigit() and len(feature) < 19
        number = int(feature) if fits_an_id else 0  # which no feature has
        page, _ = search.page(1, after=number - 1)
        if not page or page[0].id != number:
            raise Http404("This collection has no such feature.")
        links = [
            _link("self", _url(request, "ogc:item", name, number), GEOJSON),
            _link("collection", _url(request, "ogc:collection", name)),
        ]
        crs = self.query["crs"]
        (written,) = write_features(request, search, page, crs, links=links)
        return _geojson_response(written, crs)


class TileResource(OgcResource):
    route = "collections/<str:name>/tiles/<int:z>/<int:x>/<int:y>.mvt"
    route_name = "tile"
    summary = "A tile in Web Mercator"
    media_type = tiles.MEDIA_TYPE

    def get(self, request: Request, name: str, z: int, x: int, y: int) -> HttpResponse:
        if z > mercator.MAX_ZOOM or max(x, y) >= 2**z:
            raise Http404(f"There is no such tile. Zooms run from 0 to {mercator.MAX_ZOOM}.")
        layer = _layer(request, name)
        tilesets = drawn(layer.country_layers)
        etag = f'"{fingerprint(country_layer.release for country_layer in tilesets)}"'
        response = get_conditional_response(request, etag)
        if response is None:
            content = mercator.tile([tileset.pk for tileset in tilesets.values()], layer.slug, z, x, y)
            response = HttpResponse(content, self.media_type)
        response["ETag"] = etag
        return response


class StyleResource(OgcResource):
    route = "collections/<str:name>/style.json"
    route_name = "style"
    summary = "A MapLibre style for the tiles"

    def get(self, request: Request, name: str) -> HttpResponse:
        layer = _layer(request, name)
        # `reverse` takes only numbers here, so the placeholders go in afterwards.
        template = _url(request, "ogc:tile", name, 0, 0, 0).replace("/0/0/0.", "/{z}/{x}/{y}.")
        return JsonResponse(mercator.style(layer.slug, template))


RESOURCES: tuple[type[OgcResource], ...] = (
    LandingResource,
    OpenApiResource,
    ConformanceResource,
    CollectionListResource,
    CollectionResource,
    FeaturePageResource,
    FeatureResource,
    TileResource,
    StyleResource,
)


def _url(request: Request, route_name: str, *args: object, query: QueryDict | None = None) -> str:
    return request.build_absolute_uri(reverse(route_name, args=args, query=query))


def _link(rel: str, url: str, media_type: str = JSON) -> dict[str, str]:
    return {"rel": rel, "type": media_type, "href": url}


def _layer(request: Request, name: str) -> EuropeLayer:
    """Return the layer that a collection's name stands for, if the user sees any country in it."""
    for published_cycle in PublishedCycle.all(request.user):
        slug = name.removesuffix(f"-{published_cycle.cycle}")
        if slug != name and slug in TABLES:
            layer = EuropeLayer(published_cycle, slug)
            if layer.country_layers:
                return layer
    raise Http404(f"There is no such collection. {reverse('ogc:collections')} lists them.")


def _describe(request: Request, layer: EuropeLayer) -> dict[str, Any]:
    described: dict[str, Any] = {
        "id": layer.name,
        "title": f"{layer.title}, {layer.published_cycle.cycle}",
        "description": layer.table.description(),
        "itemType": "feature",
        "crs": list(SYSTEMS),
        "storageCrs": STORAGE_CRS,
        "links": [
            _link("self", _url(request, "ogc:collection", layer.name)),
            _link("items", _url(request, "ogc:items", layer.name), GEOJSON),
            _link("stylesheet", _url(request, "ogc:style", layer.name), "application/vnd.mapbox.style+json"),
        ],
    }
    if boxes := [index.bounds for index in features.indexed(layer.country_layers).values() if index.bounds]:
        west, south, east, north = zip(*boxes, strict=True)
        box = [min(west), min(south), max(east), max(north)]
        described["extent"] = {"spatial": {"bbox": [box], "crs": CRS84}}
    return described


def _ask_to_retry(unindexed: list[CountryLayer]) -> HttpResponse:
    """Have the missing indexes made, and tell the client to come back."""
    for country_layer in unindexed:
        publishing.ask_for_index(country_layer.release)
    response = error_response(
        503, "NotReady", "A delivery that was just accepted is being indexed. Try again soon."
    )
    response["Retry-After"] = "30"
    return response


def _geojson_response(text: str, crs: str) -> HttpResponse:
    return HttpResponse(text, GEOJSON, headers={"Content-Crs": f"<{crs}>"})
