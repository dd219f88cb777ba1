"""Fetching large values from the database."""

from collections.abc import Sequence
from typing import Any

import psycopg
from django.db import connection


def fetch_binary(query: str, parameters: Sequence[Any]) -> list[Any]:
    """Return a query's rows. Django's cursor would fetch bytes as hexadecimal text, at twice the size."""
    connection.ensure_connection()
    with connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        return cursor.execute(query, parameters, binary=True).fetchall()
