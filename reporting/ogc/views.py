"""OGC API - Features, parts 1 and 2, with a collection for each layer and cycle."""

import json
from functools import wraps
from typing import Any

from django.core.exceptions import BadRequest
from django.core.serializers.json import DjangoJSONEncoder
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.urls import reverse
from django.utils.cache import get_conditional_response
from django.views.decorators.gzip import gzip_page
from rest_framework.exceptions import AuthenticationFailed

from reporting.accounts.authentication import ApiKeyAuthentication
from reporting.maps import tiles
from reporting.ogc import mercator
from reporting.ogc.parameters import CRS84, GEOJSON, OPENAPI, SYSTEMS, Query, openapi
from reporting.public import features, publishing
from reporting.public.database import PublishedCycle, View, fingerprint, open_data
from reporting.public.features import FeatureSearch, FoundFeature
from reporting.public.layers import TABLES, CountryLayer, EuropeLayer, drawn

TITLE = "EU noise database"
CONFORMS_TO = [
    *(f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{c}" for c in ("core", "oas30", "geojson")),
    "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs",
]


def service(*parameters: str) -> Any:
    """The view gets the parsed `Query`. Errors are JSON too, and any web page may read the answers."""

    def decorate(view: View) -> View:
        @wraps(view)
        def answer(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            try:
                if caller := ApiKeyAuthentication().authenticate(request):  # type: ignore[arg-type]
                    request.user = caller[0]  # so that a reviewer's QGIS gets restricted releases too
                response = view(request, Query.read(request.GET, parameters), **arguments)
            except AuthenticationFailed as error:
                response = _error(401, "Unauthorized", str(error))
            except BadRequest as error:
                response = _error(400, "InvalidParameterValue", str(error))
            except Http404 as error:
                response = _error(404, "NotFound", str(error))
            response["Access-Control-Allow-Origin"] = "*"
            response["Access-Control-Expose-Headers"] = "Content-Crs"
            return response

        return open_data(gzip_page(answer))

    return decorate


def _error(status: int, code: str, description: str) -> HttpResponse:
    return JsonResponse({"code": code, "description": description}, status=status)


def _link(request: HttpRequest, rel: str, path: str, type: str = "application/json") -> dict[str, str]:
    return {"rel": rel, "type": type, "href": request.build_absolute_uri("/ogc/") + path}


def _layer(request: HttpRequest, name: str) -> EuropeLayer:
    for published_cycle in PublishedCycle.all(request.user):
        slug = name.removesuffix(f"-{published_cycle.cycle}")
        if slug != name and slug in TABLES and (layer := EuropeLayer(published_cycle, slug)).members:
            return layer
    raise Http404("There is no such collection. /ogc/collections lists them.")


@service()
def landing(request: HttpRequest, query: Query) -> HttpResponse:
    pages = request.build_absolute_uri(reverse("public:downloads"))
    links = [
        _link(request, "self", ""),
        _link(request, "service-desc", "api", OPENAPI),
        {"rel": "service-doc", "type": "text/html", "href": f"{pages}#services"},
        _link(request, "conformance", "conformance"),
        _link(request, "data", "collections"),
    ]
    description = "Each country's latest accepted delivery under the Environmental Noise Directive."
    return JsonResponse({"title": TITLE, "description": description, "links": links})


@service()
def api(request: HttpRequest, query: Query) -> HttpResponse:
    return JsonResponse(openapi(TITLE, request.build_absolute_uri("/ogc")), content_type=OPENAPI)


@service()
def conformance(request: HttpRequest, query: Query) -> HttpResponse:
    return JsonResponse({"conformsTo": CONFORMS_TO})


@service()
def collections(request: HttpRequest, query: Query) -> HttpResponse:
    described = [
        _describe(request, layer) for e in PublishedCycle.all(request.user) for layer in EuropeLayer.all(e)
    ]
    return JsonResponse({"links": [_link(request, "self", "collections")], "collections": described})


@service()
def collection(request: HttpRequest, query: Query, name: str) -> HttpResponse:
    return JsonResponse(_describe(request, _layer(request, name)))


def _describe(request: HttpRequest, layer: EuropeLayer) -> dict[str, Any]:
    path = f"collections/{layer.name}"
    described = {
        "id": layer.name,
        "title": f"{layer.title}, {layer.published_cycle.cycle}",
        "description": layer.table.description(),
        "itemType": "feature",
        "crs": list(SYSTEMS),
        "storageCrs": list(SYSTEMS)[-1],
        "links": [
            _link(request, "self", path),
            _link(request, "items", f"{path}/items", GEOJSON),
            _link(request, "stylesheet", f"{path}/style.json", "application/vnd.mapbox.style+json"),
        ],
    }
    if boxes := [index.bounds for index in features.indexed(layer.members).values() if index.bounds]:
        west, south, east, north = zip(*boxes, strict=True)
        box = [min(west), min(south), max(east), max(north)]
        return described | {"extent": {"spatial": {"bbox": [box], "crs": CRS84}}}
    return described


@service("limit", "offset", "after", "bbox", "bbox-crs", "datetime", "crs", "country")
def items(request: HttpRequest, query: Query, name: str) -> HttpResponse:
    layer = _layer(request, name)
    members = [member for member in layer.members if query.country in ("", member.release.envelope.country)]
    search = FeatureSearch(layer.table, features.indexed(members), query.windows)
    if len(search.indexes) < len(members):
        return _not_yet([member for member in members if member not in search.indexes])
    page, has_more = search.page(query.limit, query.after, query.offset)
    path, following = f"collections/{name}/items", request.GET.copy()
    links = [{"rel": "self", "type": GEOJSON, "href": request.build_absolute_uri()}]
    if has_more:
        following.pop("offset", None)
        following["after"] = str(page[-1].id)
        links.append(_link(request, "next", f"{path}?{following.urlencode()}", GEOJSON))
    head = {"type": "FeatureCollection", "numberReturned": len(page), "links": links}
    if not query.after:  # counting once is enough
        head["numberMatched"] = search.count()
    return _geojson(query, _with(head, "features", f"[{','.join(_features(request, search, page, query))}]"))


@service("crs")
def item(request: HttpRequest, query: Query, name: str, feature: str) -> HttpResponse:
    layer = _layer(request, name)
    search = FeatureSearch(layer.table, features.indexed(layer.members))
    number = int(feature) if feature.isascii() and feature.isdigit() and len(feature) < 19 else 0
    page = [found for found in search.page(1, after=number - 1)[0] if found.id == number]
    if not page:
        raise Http404("This collection has no such feature.")
    path = f"collections/{name}"
    links = [_link(request, "self", f"{path}/items/{number}", GEOJSON), _link(request, "collection", path)]
    return _geojson(query, _features(request, search, page, query, links=links)[0])


def _not_yet(members: list[CountryLayer]) -> HttpResponse:
    for member in members:
        publishing.ask_for_index(member.release)
    response = _error(503, "NotReady", "A delivery that was just accepted is being indexed. Try again soon.")
    response["Retry-After"] = "30"
    return response


def _features(
    request: HttpRequest, search: FeatureSearch, page: list[FoundFeature], query: Query, **more: Any
) -> list[str]:
    cells, shapes = search.cells(page), search.geojson(page, *SYSTEMS[query.crs])
    columns = [c for c in search.table.columns() if not c.feature_id and not c.shape]
    releases = {found.member.release for found in page}
    addresses = {r: request.build_absolute_uri(reverse("public:release", args=[r.pk])) for r in releases}
    written = []
    for found in page:
        release = found.member.release
        properties: dict[str, Any] = {"countryCode": release.envelope.country}
        properties |= {column.name: cells[found.row_id][column.attname] for column in columns}
        properties |= {"row": found.row_id, "isPiece": found.is_piece, "release": addresses[release]}
        head = {"type": "Feature", "id": found.id, "properties": properties} | more
        written.append(_with(head, "geometry", shapes.get(found.id) or "null"))
    return written


def _with(head: dict[str, Any], name: str, text: str) -> str:
    """PostGIS has written the geometry, and parsing it only to write it again would be slow."""
    return f'{json.dumps(head, cls=DjangoJSONEncoder)[:-1]}, "{name}": {text}}}'


def _geojson(query: Query, text: str) -> HttpResponse:
    return HttpResponse(text, GEOJSON, headers={"Content-Crs": f"<{query.crs}>"})


@service()
def tile(request: HttpRequest, query: Query, name: str, z: int, x: int, y: int) -> HttpResponse:
    if z > mercator.FINEST or max(x, y) >= 2**z:
        raise Http404(f"There is no such tile. Zooms run from 0 to {mercator.FINEST}.")
    layer = _layer(request, name)
    ready = drawn(layer.members)
    etag = f'"{fingerprint(member.release for member in ready)}"'
    response = get_conditional_response(request, etag) or HttpResponse(
        mercator.tile([tileset.pk for tileset in ready.values()], layer.slug, z, x, y), tiles.MEDIA_TYPE
    )
    response["ETag"] = etag
    return response


@service()
def style(request: HttpRequest, query: Query, name: str) -> HttpResponse:
    address = _link(request, "tiles", f"collections/{name}/tiles/{{z}}/{{x}}/{{y}}.mvt")["href"]
    return JsonResponse(mercator.style(_layer(request, name).slug, address))
