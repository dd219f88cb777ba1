"""The query parameters of the OGC service. Each field both reads and describes its parameter."""

import math
import re
from datetime import UTC, datetime
from typing import Any

from django.http import QueryDict
from rest_framework import serializers
from rest_framework.exceptions import ParseError, ValidationError
from rest_framework.fields import empty

from dataflows.schema.columns import SRID
from reporting.public.features import SearchWindow
from reporting.public.models import LON_LAT
from vocabularies.countries import COUNTRIES, UnknownCountry, country

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
STORAGE_CRS = f"{EPSG}{SRID}"
# With the SRID, and whether the northing comes first, as EPSG has it even for 3035.
SYSTEMS = {
    CRS84: (LON_LAT, False),
    f"{EPSG}4326": (LON_LAT, True),
    f"{EPSG}4258": (LON_LAT, True),
    STORAGE_CRS: (SRID, True),
}
DEFAULT_LIMIT = 100
MAX_LIMIT = 10_000
# An error names one parameter: of several wrong ones the first in this list, or else the first declared.
NAMED_FIRST = ("f", "datetime", "country", "bbox-crs")


class QueryField(serializers.Field):
    """An optional query parameter, with its OpenAPI `schema`."""

    schema: dict[str, Any] = {"type": "string"}

    def __init__(self, help_text: str, **options: Any) -> None:
        super().__init__(help_text=help_text, required=False, **options)

    def get_value(self, dictionary: Any) -> Any:
        """Return the text even if it is blank, which DRF would take for a parameter that was left out."""
        return dictionary.get(self.field_name, empty)


class FormatField(QueryField):
    schema = {"type": "string", "enum": ["json"]}

    def to_internal_value(self, text: str) -> str:
        if text not in ("json", "geojson"):
            raise ValidationError(f"{self.field_name} must be json.")
        return text


class WholeNumberField(QueryField):
    """A number in plain digits that fits a bigint. DRF's IntegerField would also take 1.0, +1 and 1_0."""

    schema = {"type": "integer", "minimum": 0}

    def to_internal_value(self, text: str) -> int:
        minimum = self.schema["minimum"]
        if not re.fullmatch("[0-9]{1,18}", text) or int(text) < minimum:
            raise ValidationError(f"{self.field_name} must be a whole number from {minimum} up.")
        return int(text)


class LimitField(WholeNumberField):
    """The size of a page. As the standard asks, one above the maximum is lowered and not refused."""

    schema = {"type": "integer", "minimum": 1, "maximum": MAX_LIMIT}

    def to_internal_value(self, text: str) -> int:
        return min(super().to_internal_value(text), MAX_LIMIT)


class CrsField(QueryField):
    schema = {"type": "string", "enum": list(SYSTEMS)}

    def to_internal_value(self, text: str) -> str:
        if text not in SYSTEMS:
            raise ValidationError(f"{self.field_name} must be one of {', '.join(SYSTEMS)}.")
        return text


class CornersField(QueryField):
    """The lower and the upper corner of a box. Heights are dropped."""

    schema = {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}}

    def to_internal_value(self, text: str) -> list[list[float]]:
        try:
            numbers = [float(word) for word in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (4, 6) or not all(math.fabs(number) < 1e9 for number in numbers):
            raise ValidationError(
                f"{self.field_name} must be four numbers, or six with heights, separated by commas."
            )
        half = len(numbers) // 2
        return [numbers[:2], numbers[half : half + 2]]


class IntervalField(QueryField):
    """An instant, or an interval of which one end may be open."""

    def to_internal_value(self, text: str) -> str:
        ends = text.split("/")
        try:
            times = [datetime.fromisoformat(end.upper()) for end in ends if end not in ("", "..")]
        except ValueError:
            times = []
        times = [time.replace(tzinfo=time.tzinfo or UTC) for time in times]
        if not times or len(ends) > 2 or times != sorted(times):
            raise ValidationError(
                f"{self.field_name} must be like 2026-01-01T00:00:00Z, or an interval such as 2026-01-01/.. ."
            )
        return text


class CountryCodeField(QueryField):
    schema = {"type": "string", "enum": sorted(COUNTRIES)}

    def to_internal_value(self, text: str) -> str:
        try:
            return country(text).code
        except UnknownCountry as error:
            raise ValidationError(str(error)) from None


def _answer_crs() -> CrsField:
    return CrsField("The coordinate system of the answer.", default=CRS84)


class OgcQuerySerializer(serializers.Serializer):
    """The parameter that every resource takes."""

    f = FormatField("The format.")

    def get_fields(self) -> dict[str, Any]:
        """Return the fields under the standard's names, which have hyphens."""
        return {name.replace("_", "-"): field for name, field in super().get_fields().items()}

    @classmethod
    def read(cls, given: QueryDict) -> dict[str, Any]:
        """Return the values of a query, or raise ParseError for a parameter that is unknown or wrong."""
        query = cls(data=given)
        if unknown := sorted(given.keys() - query.fields.keys()):
            raise ParseError(f"There is no parameter {unknown[0]} here. Use {', '.join(query.fields)}.")
        if not query.is_valid():
            wrong = next(name for name in (*NAMED_FIRST, *query.fields) if name in query.errors)
            raise ParseError(query.errors[wrong][0])
        return query.validated_data


class FeatureQuerySerializer(OgcQuerySerializer):
    """The parameters of one feature."""

    crs = _answer_crs()


class FeaturePageQuerySerializer(OgcQuerySerializer):
    """The parameters of a page of features."""

    limit = LimitField("The most features in a page. It has fewer if they are large.", default=DEFAULT_LIMIT)
    offset = WholeNumberField("The number of features to skip.")
    after = WholeNumberField("The id after which the page begins, as the link `next` gives it.")
    bbox = CornersField("Only features that touch this box: its lower and its upper corner.")
    bbox_crs = CrsField("The coordinate system of `bbox`.", default=CRS84)
    datetime = IntervalField("An instant or interval. Features have no time of their own, so all match.")
    crs = _answer_crs()
    country = CountryCodeField("Only this country's features.")

    def validate_bbox(self, corners: list[list[float]]) -> list[SearchWindow]:
        """Return the windows that the box covers in `bbox-crs`: two if it crosses the antimeridian."""
        crs = self.fields["bbox-crs"]
        srid, north_first = SYSTEMS[crs.run_validation(crs.get_value(self.initial_data))]
        if north_first:
            corners = [corner[::-1] for corner in corners]
        (west, south), (east, north) = corners
        if srid == LON_LAT and (south < -90 or north > 90):
            raise ValidationError("A latitude of bbox is beyond 90 degrees. For metres, give bbox-crs too.")
        if south > north or (west > east and srid != LON_LAT):
            raise ValidationError("bbox must give its lower corner first.")
        spans = [(west, east)] if west <= east else [(west, 180), (-180, east)]
        return [SearchWindow(left, south, right, north, srid) for left, right in spans]
