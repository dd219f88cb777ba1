"""The parameters of the OGC service: how they are read, and how its OpenAPI document describes them."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import BadRequest
from django.http import QueryDict

from dataflows.schema.columns import SRID
from reporting.public.features import SearchWindow
from reporting.public.models import LON_LAT
from vocabularies.countries import COUNTRIES, UnknownCountry, country

GEOJSON, OPENAPI = "application/geo+json", "application/vnd.oai.openapi+json;version=3.0"
CRS84, EPSG = "http://www.opengis.net/def/crs/OGC/1.3/CRS84", "http://www.opengis.net/def/crs/EPSG/0/"
# With the SRID, and whether the northing comes first, as EPSG has it even for 3035.
SYSTEMS = {
    CRS84: (LON_LAT, False),
    f"{EPSG}4326": (LON_LAT, True),
    f"{EPSG}4258": (LON_LAT, True),
    f"{EPSG}3035": (SRID, True),
}
USUAL_LIMIT, MOST = 100, 10_000

_WHOLE, _CRS = {"type": "integer", "minimum": 0}, {"type": "string", "enum": list(SYSTEMS), "default": CRS84}
_BOX = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}
PARAMETERS: dict[str, tuple[str, dict[str, Any]]] = {
    "f": ("The format.", {"type": "string", "enum": ["json"]}),
    "limit": (
        "The most features in a page. It has fewer if they are large.",
        {"type": "integer", "minimum": 1, "maximum": MOST, "default": USUAL_LIMIT},
    ),
    "offset": ("The number of features to skip.", _WHOLE),
    "after": ("The id after which the page begins, as the link `next` gives it.", _WHOLE),
    "bbox": ("Only features that touch this box: its lower and its upper corner.", _BOX),
    "bbox-crs": ("The coordinate system of `bbox`.", _CRS),
    "datetime": (
        "An instant or interval. Features have no time of their own, so all match.",
        {"type": "string"},
    ),
    "crs": ("The coordinate system of the answer.", _CRS),
    "country": ("Only this country's features.", {"type": "string", "enum": sorted(COUNTRIES)}),
}


@dataclass
class Query:
    limit: int
    offset: int
    after: int
    windows: list[SearchWindow]
    crs: str
    country: str

    @classmethod
    def read(cls, given: QueryDict, allowed: Collection[str]) -> "Query":
        if unknown := sorted(given.keys() - {"f", *allowed}):
            raise BadRequest(f"There is no parameter {unknown[0]} here. Use {', '.join(['f', *allowed])}.")
        if given.get("f", "json") not in ("json", "geojson"):
            raise BadRequest("f must be json.")
        if "datetime" in given:
            _check_time(str(given["datetime"]))
        try:
            code = country(str(given["country"])).code if "country" in given else ""
        except UnknownCountry as error:
            raise BadRequest(str(error)) from None
        box_system = SYSTEMS[_system(given, "bbox-crs")]
        return cls(
            min(_whole(given, "limit", USUAL_LIMIT, least=1), MOST),
            _whole(given, "offset"),
            _whole(given, "after"),
            _windows(str(given["bbox"]), *box_system) if "bbox" in given else [],
            _system(given, "crs"),
            code,
        )


def _whole(given: QueryDict, name: str, default: int = 0, least: int = 0) -> int:
    text = given.get(name, str(default))
    if not re.fullmatch("[0-9]{1,18}", text) or int(text) < least:
        raise BadRequest(f"{name} must be a whole number from {least} up.")
    return int(text)


def _system(given: QueryDict, name: str) -> str:
    if (system := given.get(name, CRS84)) not in SYSTEMS:
        raise BadRequest(f"{name} must be one of {', '.join(SYSTEMS)}.")
    return system


def _windows(text: str, srid: int, north_first: bool) -> list[SearchWindow]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (4, 6) or not all(math.fabs(number) < 1e9 for number in numbers):
        raise BadRequest("bbox must be four numbers, or six with heights, separated by commas.")
    step, upper = -1 if north_first else 1, len(numbers) // 2
    (west, south), (east, north) = numbers[:2][::step], numbers[upper : upper + 2][::step]
    if srid == LON_LAT and max(-south, north) > 90:
        raise BadRequest("A latitude of bbox is beyond 90 degrees. For metres, give bbox-crs too.")
    if south > north or (west > east and srid != LON_LAT):
        raise BadRequest("bbox must give its lower corner first.")
    spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]  # across the antimeridian
    return [SearchWindow(left, south, right, north, srid) for left, right in spans]


def _check_time(text: str) -> None:
    ends = text.split("/")
    try:
        times = [datetime.fromisoformat(end.upper()) for end in ends if end not in ("", "..")]
    except ValueError:
        times = []
    times = [time.replace(tzinfo=time.tzinfo or UTC) for time in times]
    if not times or len(ends) > 2 or times != sorted(times):
        raise BadRequest("datetime must be like 2026-01-01T00:00:00Z, or an interval such as 2026-01-01/.. .")


def openapi(title: str, server: str) -> dict[str, Any]:
    def operation(summary: str, media_type: str, path: str, *query: str) -> dict[str, Any]:
        parameters: list[dict[str, Any]] = [
            {
                "name": name,
                "in": "path",
                "required": True,
                "schema": _WHOLE if name in "zxy" else {"type": "string"},
            }
            for name in re.findall(r"{(\w+)}", path)
        ]
        for name in ("f", *query):
            description, schema = PARAMETERS[name]
            described = {"name": name, "in": "query", "description": description, "schema": schema}
            parameters.append(described | {"required": False, "style": "form", "explode": False})
        responses = {
            "200": {"description": summary, "content": {media_type: {}}},
            "default": {
                "description": "An error's code and description",
                "content": {"application/json": {}},
            },
        }
        return {"get": {"summary": summary, "parameters": parameters, "responses": responses}}

    one, plain = "/collections/{collectionId}", "application/json"
    paths = [
        ("The landing page", plain, "/"),
        ("This document", OPENAPI, "/api"),
        ("The conformance classes", plain, "/conformance"),
        ("The collections", plain, "/collections"),
        ("One collection", plain, one),
        ("A page of features", GEOJSON, f"{one}/items", *list(PARAMETERS)[1:]),
        ("One feature", GEOJSON, f"{one}/items/{{featureId}}", "crs"),
        (
            "A tile in Web Mercator",
            "application/vnd.mapbox-vector-tile",
            f"{one}/tiles/{{z}}/{{x}}/{{y}}.mvt",
        ),
        ("A MapLibre style for the tiles", plain, f"{one}/style.json"),
    ]
    return {
        "openapi": "3.0.3",
        "info": {"title": title, "version": "1"},
        "servers": [{"url": server}],
        "paths": {each[2]: operation(*each) for each in paths},
    }
