"""The query that the checks of single rows share."""

from datetime import UTC, datetime
from unittest.mock import patch

import pytest
import shapely
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support.rows import delivery_of, filled
from validation.engine import judge
from validation.findings import Stage
from validation.rules import RULES

pytestmark = pytest.mark.django_db

TABLE = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
SOUND = {
    "feature_id": 1,
    "category": "Lden5559",
    "source": "majorRoadsIncludingAgglomeration",
    "location_area": shapely.box(0, 0, 10, 10),
}
FAULTS = {
    "value-missing": {"category": None},
    "value-type": {"unparsed": {"measured_from": "soon"}},
    "code-unknown": {"category": "loud"},
    "category-mismatch": {"category": "Lnight5054"},
    "source-mismatch": {"source": "majorRailwaysIncludingAgglomeration"},
    "dates-out-of-order": {
        "measured_from": datetime(2026, 2, 1, tzinfo=UTC),
        "measured_to": datetime(2026, 1, 1, tzinfo=UTC),
    },
}


@pytest.fixture(autouse=True, params=[1, 1000], ids=["large", "small"])
def table_size(request, monkeypatch):
    monkeypatch.setattr("validation.delivery.LARGE_TABLE", request.param)


def found_in(revision):
    """The rules that find something, with the number of their cases."""
    with patch("validation.engine.RULES", {code: RULES[code] for code in FAULTS}):
        groups = judge(delivery_of(revision), Stage.VALIDATION).groups
    return {code: found.count for (code, *_), found in groups.items()}


def test_a_sound_table_is_read_once():
    revision = filled("df4_8/major-roads", **{TABLE: [SOUND]})
    with CaptureQueriesContext(connection) as queries:
        assert found_in(revision) == {}
    stored_as = revision.dataset.schema.table(TABLE)._meta.db_table
    assert sum(f'FROM "{stored_as}"' in query["sql"] for query in queries) == 1


@pytest.mark.parametrize("code", FAULTS)
def test_a_tables_only_fault_is_found_by_its_own_rule(code):
    revision = filled("df4_8/major-roads", **{TABLE: [SOUND, SOUND | FAULTS[code]]})
    assert found_in(revision) == {code: 1}
