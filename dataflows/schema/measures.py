"""Lengths and areas of stored geometry as they are on the ground, for use in queries."""

from django.db.models import FloatField, Func


class TrueLength(Func):
    """The length of a line in metres, measured on the ellipsoid.

    EPSG:3035 itself stretches or shrinks lengths by up to a third in the outermost regions. PostGIS raises an
    error for a line that is nowhere on Earth, so the caller leaves those out.
    """

    template = "ST_Length(ST_Transform(%(expressions)s, 4326)::geography)"
    output_field = FloatField()


class TrueArea(Func):
    """The area of a polygon in km². EPSG:3035 keeps areas true everywhere."""

    template = "(ST_Area(%(expressions)s) / 1e6)"
    output_field = FloatField()
