"""What is derived from the published releases. Any of it can be deleted, and is then made again."""

from django.contrib.gis.db import models

from dataflows.models import Dataset
from dataflows.schema.columns import SRID
from reporting.jobs.models import Job

LON_LAT = 4326


class DownloadFile(models.Model):
    """A kept file. Only a viewer who sees exactly the releases in it can arrive at its key."""

    key = models.TextField(unique=True)
    job = models.ForeignKey(Job, models.SET_NULL, related_name="+", null=True)  # until it is built
    content = models.FileField(upload_to="downloads")
    size = models.BigIntegerField(null=True)


class FeatureIndex(models.Model):
    """The features of one state of a table. The tables have no spatial index, which would slow imports."""

    dataset = models.ForeignKey(Dataset, models.CASCADE, related_name="+")
    state = models.TextField(unique=True)  # Revision.state(table)
    bounds = models.JSONField(null=True)  # west, south, east and north, in degrees


class Feature(models.Model):
    """A row, or a piece of one that is too large to be sent whole."""

    index = models.ForeignKey(FeatureIndex, models.CASCADE, related_name="features")
    row_id = models.BigIntegerField()
    piece = models.GeometryField(srid=SRID, null=True, spatial_index=False)
    vertices = models.IntegerField()
    box = models.GeometryField(srid=SRID, null=True)  # none if it lies off the map's grid
    lon_lat_box = models.GeometryField(srid=LON_LAT, null=True)
