"""Django's PostGIS backend, kept open to PostgreSQL 14.

Django asks for 15, but homes and databases of the first release may be on 14, and they must still open.
"""

from django.contrib.gis.db.backends.postgis import base, features


class DatabaseFeatures(features.DatabaseFeatures):
    minimum_database_version = (14,)
    supports_nulls_distinct_unique_constraints = False  # all that Django uses of 15


class DatabaseWrapper(base.DatabaseWrapper):
    features_class = DatabaseFeatures
