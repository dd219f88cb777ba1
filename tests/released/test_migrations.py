"""Rows that a backup seldom holds also come through the migrations that follow a release."""

import pytest
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from reporting.accounts.models import RememberedAnswer
from reporting.envelopes.models import ResumableUpload
from tests.support.workflow import envelope_of

FIRST_RELEASE = [("pages", "0001_initial"), ("api", "0001_initial")]


@pytest.fixture
def run_sql(db):
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")  # a table with pending checks cannot be altered
        yield cursor.execute


@pytest.mark.slow
def test_an_interrupted_upload_and_a_remembered_answer_move_with_their_tables(run_sql, people):
    user, envelope = people.lead.pk, envelope_of("df1_5").pk
    executor = MigrationExecutor(connection)
    executor.migrate(FIRST_RELEASE)
    run_sql(
        "INSERT INTO pages_upload"
        " (user_id, envelope_id, dataset, name, size, stamp, parts, received, finished, touched_at)"
        """ VALUES (%s, %s, 'major-roads', 'roads.gpkg', 200, '1', '["uploads/a"]', 50, false, now())""",
        [user, envelope],
    )
    run_sql(
        "INSERT INTO api_rememberedanswer (user_id, key, fingerprint, answer, created_at)"
        " VALUES (%s, 'first', 'abc', '{\"id\": 7}', now())",
        [user],
    )

    executor = MigrationExecutor(connection)
    executor.migrate(executor.loader.graph.leaf_nodes())

    upload = ResumableUpload.objects.get(user=user, envelope=envelope)
    assert (upload.name, upload.parts, upload.percent) == ("roads.gpkg", ["uploads/a"], 25)
    assert RememberedAnswer.objects.get(user=user, key="first").answer == {"id": 7}
