"""The rows of any table, by the official names of its fields. Where it has geometry they are GeoJSON."""

import json
from collections.abc import Mapping
from operator import itemgetter
from typing import Any, NamedTuple

import shapely
from django.contrib.gis.db.models import GeometryField
from django.contrib.gis.db.models.functions import AsGeoJSON
from django.contrib.gis.geos import Polygon
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import BinaryField, Expression, F, Func, Q, QuerySet, TextField, Value
from django.db.models.functions import Coalesce
from django.http import Http404, HttpResponse, JsonResponse
from rest_framework import serializers

from dataflows.batches import first_batch, stored_geometry_bytes
from dataflows.errors import Refused
from dataflows.geometry.moving import rounded
from dataflows.schema.columns import SRID, Kind, Shape
from dataflows.schema.tables import Row
from dataflows.writers import geojson
from dataflows.writers.degrees import OffTheGlobe, all_in_degrees
from reporting.api import bodies, paging
from reporting.api.operations import DATASET, DRAFT, VERSION, ApiRequest, delete, get, patch, post
from reporting.api.views.findings import current_report
from reporting.envelopes.versions import Version
from reporting.filters import AS_DELIVERED, filterset_for
from reporting.workflow import editing

TABLE = DATASET + "tables/<str:table>/"
# What the parameter `geometry` can ask for.
DEGREES = "EPSG:4326"
STORED = f"EPSG:{SRID}"
NONE = "none"
DEGREE_DECIMALS = 9  # a tenth of a millimetre
STORED_DECIMALS = 24  # all that a coordinate has
PAGE_BYTES = 8_000_000  # of stored geometry, after which a page ends early
BBOX = f"West, south, east and north in {STORED}, such as 4811000,2803000,4812000,2804000."


class RowSerializer(serializers.Serializer):
    """A GeoJSON feature, if the table has geometry."""

    type = serializers.ChoiceField(["Feature"], required=False)
    id = serializers.IntegerField(help_text="It changes whenever the row does.")
    row = serializers.IntegerField(help_text="As in the file: feature id, or row of a sheet.")
    file = serializers.CharField()
    properties = serializers.DictField(help_text="See the schema named dataflow.dataset.table.")
    unparsed = serializers.DictField(child=serializers.CharField(), help_text="Cells that did not parse.")
    geometry = serializers.DictField(required=False, allow_null=True)


class RowListSerializer(serializers.Serializer):
    """A GeoJSON collection of `features` if the table has geometry, and else `results`."""

    type = serializers.ChoiceField(["FeatureCollection"], required=False)
    features = RowSerializer(many=True, required=False)
    results = RowSerializer(many=True, required=False)
    next = serializers.URLField(allow_null=True)


class GeometryChoiceSerializer(serializers.Serializer):
    geometry = serializers.ChoiceField([DEGREES, STORED, NONE], default=DEGREES)


class RowQuerySerializer(paging.PagingSerializer, GeometryChoiceSerializer):
    faulty = serializers.BooleanField(default=False, help_text="Only rows with a blocker, error or warning.")
    bbox = serializers.RegexField(
        r"^-?[0-9]{1,9}(\.[0-9]+)?(,-?[0-9]{1,9}(\.[0-9]+)?){3}$",
        required=False,
        help_text=BBOX,
        error_messages={"invalid": BBOX},
    )
    # These three, and those of each field, are applied by the table's filter set.
    search = serializers.CharField(required=False, help_text="Any text of the row contains this.")
    empty = serializers.CharField(required=False, help_text="The name of a field that is empty.")
    sort = serializers.CharField(required=False, help_text="Names of fields, each after - to descend.")


class CellsSerializer(serializers.Serializer):
    properties = serializers.DictField(default=dict, help_text="By the fields' official names.")
    geometry = serializers.JSONField(required=False, allow_null=True, help_text="GeoJSON, WKT or EWKT.")

    def get_fields(self) -> dict[str, Any]:
        """Add the other members of an answered row as read-only, so that it can be sent back as it is."""
        ignored = ("type", "id", "row", "file", "unparsed")
        return super().get_fields() | {name: serializers.JSONField(read_only=True) for name in ignored}


class ChosenRowsSerializer(serializers.Serializer):
    ids = serializers.ListField(child=serializers.IntegerField(min_value=1, max_value=2**63 - 1))


@get(VERSION + TABLE + "rows/", query=RowQuerySerializer, answer=RowListSerializer, open_query=True)
def list_rows(request: ApiRequest, version: Version, slug: str, table: str, **query: Any) -> HttpResponse:
    """List the rows of a table.

    Each field is a filter under its official name, with `__gte` and `__lte` for numbers and dates and
    `__icontains` for text. A page of large geometries ends before its `limit`.
    """
    revision, model = version.table(slug, table)
    filters = filterset_for(model)
    bodies.require_known(request.query_params, {**RowQuerySerializer().fields, **filters.base_filters})
    rows = paging.filtered(filters, request, revision.rows(model))
    if query["faulty"]:
        faulty = current_report(request, version).faulty_rows(revision.dataset.name, model.table_name)
        rows = rows.filter(pk__in=faulty)
    if "bbox" in query:
        rows = rows.filter(_touching(model, query["bbox"]))
    # A cursor is an id, so the id alone breaks ties in the order that was asked for.
    order = [*map(str, rows.query.order_by[: -len(AS_DELIVERED)]), "pk"]
    remaining = paging.rest_of(rows, order, query.get("cursor"))
    ids, has_more = _page(remaining, query["limit"], query["geometry"])
    found = _read_rows(model, ids, query["geometry"])
    following = paging.address_after(request, ids[-1]) if has_more else None
    if not model.geometry_columns():
        return JsonResponse({"results": [row.members for row in found], "next": following})
    features = (geojson.feature(row.geometry, before=row.members) for row in found)
    return _json_response(geojson.collection(features, after={"next": following}))


@get(VERSION + TABLE + "rows/<int:id>/", query=GeometryChoiceSerializer, answer=RowSerializer)
def read_row(request: ApiRequest, version: Version, slug: str, table: str, id: int, geometry: str) -> Any:
    """Read a row."""
    revision, model = version.table(slug, table)
    if not revision.rows(model).filter(pk=id).exists():
        raise Http404("There is no such row. It may have been changed, and then it has a new id.")
    return _json_response(_row_as_json(model, id, geometry))


@post(DRAFT + TABLE + "rows/", body=CellsSerializer, answer=RowSerializer)
def add_row(request: ApiRequest, draft: Version, slug: str, table: str, **given: Any) -> Any:
    """Add a row.

    As in a file, a cell that does not parse is kept, and becomes a finding. The answer omits geometry.
    """
    _, model = draft.table(slug, table)
    row = editing.add_row(request.user, draft.envelope, slug, model, _cells(model, given))
    return json.loads(_row_as_json(model, row.pk, NONE))


@patch(DRAFT + TABLE + "rows/<int:id>/", body=CellsSerializer, answer=RowSerializer)
def change_row(request: ApiRequest, draft: Version, slug: str, table: str, id: int, **given: Any) -> Any:
    """Change some cells of a row.

    The row gets a new id, so a change that is based on the old one is answered with 409.
    """
    _, model = draft.table(slug, table)
    row = editing.change_row(request.user, draft.envelope, slug, model, id, _cells(model, given))
    return json.loads(_row_as_json(model, row.pk, NONE))


@delete(DRAFT + TABLE + "rows/<int:id>/")
def delete_row(request: ApiRequest, draft: Version, slug: str, table: str, id: int) -> None:
    """Delete a row."""
    delete_rows(request, draft, slug, table, [id])


@post(DRAFT + TABLE + "deletions/", body=ChosenRowsSerializer, status=204)
def delete_rows(request: ApiRequest, draft: Version, slug: str, table: str, ids: list[int]) -> None:
    """Delete several rows, all or none."""
    _, model = draft.table(slug, table)
    editing.delete_rows(request.user, draft.envelope, slug, model, ids)


@delete(DRAFT + TABLE)
def clear_table(request: ApiRequest, draft: Version, slug: str, table: str) -> None:
    """Delete all rows of a table."""
    _, model = draft.table(slug, table)
    editing.clear(request.user, draft.envelope, slug, model)


def _cells(model: type[Row], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the cells of a request's body by field name, with `geometry` in the column that fits it."""
    if "geometry" not in given:
        return given["properties"]
    if not (columns := model.geometry_columns()):
        raise Refused(f"{model.table_name} has no geometry.")
    # Contours have a column for areas and one for lines.
    geometry = given["geometry"]
    type_or_wkt = geometry.get("type") if isinstance(geometry, dict) else geometry
    is_line = "LINE" in str(type_or_wkt)[:40].upper()
    chosen = next((column for column in columns if (column.shape is Shape.LINE) == is_line), columns[0])
    return {column.name: geometry if column is chosen else None for column in columns} | given["properties"]


def _touching(model: type[Row], bbox: str) -> Q:
    """Return the condition that a row's geometry touches the box."""
    if not (columns := model.geometry_columns()):
        raise Refused(f"{model.table_name} has no geometry.")
    sides = [float(side) for side in bbox.split(",")]
    if all(abs(side) <= 180 for side in sides):
        raise serializers.ValidationError({"bbox": f"These look like degrees. {BBOX}"})
    west, south, east, north = sides
    box = Polygon.from_bbox((west, south, east, north))
    box.srid = SRID
    # Unlike ST_Intersects, ST_DWithin takes invalid shapes, which are the ones that people look for.
    # The boxes are compared first, which reads no coordinates.
    tests = (Q(**{f"{c.attname}__bboverlaps": box, f"{c.attname}__dwithin": (box, 0)}) for c in columns)
    return Q(*tests, _connector=Q.OR)


def _geometry_of(model: type[Row]) -> Any:
    names = [F(column.attname) for column in model.geometry_columns()]
    return Coalesce(*names, output_field=GeometryField(srid=SRID)) if len(names) > 1 else names[0]


def _page(rows: QuerySet[Any], limit: int, geometry: str) -> tuple[list[int], bool]:
    """Return the ids on a page, and whether more follow."""
    size = Value(0) if geometry == NONE else stored_geometry_bytes(rows.model)
    found = list(rows.values_list("pk", size)[: limit + 1])
    page = first_batch(found, itemgetter(1), max_size=PAGE_BYTES, max_items=limit)
    return [pk for pk, _ in page], len(found) > len(page)


class AnsweredRow(NamedTuple):
    """A row as the API gives it, with its geometry as GeoJSON text."""

    members: dict[str, Any]
    geometry: str | None


def _read_rows(model: type[Row], ids: list[int], geometry: str) -> list[AnsweredRow]:
    """Read these rows in this order, with their geometry in the system that `geometry` names."""
    names = {column.attname: column.name for column in model.columns()}
    plain = [column.attname for column in model.columns() if column.kind is not Kind.GEOMETRY]
    shape: Expression = Value(None, TextField())
    if model.geometry_columns() and geometry == DEGREES:
        shape = Func(_geometry_of(model), Value("NDR"), function="ST_AsBinary", output_field=BinaryField())
    elif model.geometry_columns() and geometry == STORED:
        shape = AsGeoJSON(_geometry_of(model), precision=STORED_DECIMALS)
    rows = model.objects.filter(pk__in=ids).annotate(shape=shape)
    found = list(rows.values("pk", "row_number", "source_identifier", "unparsed", "shape", *plain))
    shapes = {row["pk"]: row["shape"] for row in found if row["shape"]}
    if geometry == DEGREES:
        shapes = dict(zip(shapes, _geojson_in_degrees(list(shapes.values())), strict=True))
    by_id = {}
    for row in found:
        members = {
            "id": row["pk"],
            "row": row["row_number"],
            "file": row["source_identifier"],
            "properties": {names[attname]: row[attname] for attname in plain},
            "unparsed": {names[attname]: text for attname, text in (row["unparsed"] or {}).items()},
        }
        by_id[row["pk"]] = AnsweredRow(members, shapes.get(row["pk"]))
    return [by_id[pk] for pk in ids]


def _geojson_in_degrees(wkbs: list[bytes]) -> list[str]:
    try:
        converted = all_in_degrees(wkbs)
    except OffTheGlobe:
        raise Refused(f"A geometry lies off the globe. Ask for it with geometry={STORED}.") from None
    return list(shapely.to_geojson(shapely.from_wkb(rounded(converted, DEGREE_DECIMALS))))


def _row_as_json(model: type[Row], pk: int, geometry: str) -> str:
    (row,) = _read_rows(model, [pk], geometry)
    if model.geometry_columns():
        return geojson.feature(row.geometry, before=row.members)
    return json.dumps(row.members, cls=DjangoJSONEncoder)


def _json_response(text: str) -> HttpResponse:
    return HttpResponse(text, "application/json")
