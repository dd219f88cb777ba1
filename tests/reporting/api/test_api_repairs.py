"""The preview of a repair, the repair and its undo, through the API."""

import pytest

from reporting.jobs import runner
from tests.support.api import Script
from tests.support.spatial import LDEN, LNIGHT


@pytest.fixture
def script(people):
    return Script(people.reporter, "df4_8", "AT")


@pytest.fixture
def dataset(crossed_map):
    return f"envelopes/{crossed_map.pk}/datasets/major-roads/"


def contours(script, dataset):
    rows = script.all(f"{dataset}tables/{LDEN}/rows/?geometry=EPSG:3035&sort=category")
    return [(row["properties"], row["geometry"]) for row in rows]


def test_a_script_previews_repairs_and_undoes(script, dataset):
    delivered = contours(script, dataset)
    preview = script.get(f"{dataset}repair/")
    (mending,) = preview["outcome"]["mendings"]
    assert (mending["table"], mending["cause"], mending["count"]) == (LDEN, "invalid", 1)
    areas = {level["category"]: level["at_or_above_after"] for level in preview["outcome"]["levels"]}
    assert areas == pytest.approx({"Lden5559": 15_000, "Lden6064": 10_000})

    result = script.finished(script.post(preview["repair"]))["result"]
    assert result["outcome"]["mendings"] == [mending]
    assert result["area_after"] == result["rows"][0]["area_after"] == pytest.approx(5000)
    assert contours(script, dataset) != delivered
    assert script.get(f"{dataset}repair/")["repair"] is None
    (listed,) = script.all(f"{dataset}repairs/")
    assert (listed["revision"], listed["kept"]) == (result["revision"], True)
    assert listed["outcome"] == result["outcome"]

    undo = f"{dataset}repairs/{result['revision']}/"
    assert script.finished(script("DELETE", undo, status=202))["next_job"]
    assert contours(script, dataset) == delivered
    assert script.all(f"{dataset}repairs/") == []
    assert script("DELETE", undo, status=409)["code"] == "conflict"


def test_after_a_change_the_preview_waits_for_the_checks_and_the_old_one_is_refused(script, dataset):
    stale = script.get(f"{dataset}repair/")["repair"]
    script.post(f"{dataset}tables/{LNIGHT}/rows/", {"properties": {"category": "Lnight5054"}})
    waiting = script.get(f"{dataset}repair/", status=409)
    assert waiting["code"] == "not-validated" and "Wait for job" in waiting["message"]
    assert script.post(stale, status=409)["code"] == "conflict"
    runner.run_all()
    assert script.get(f"{dataset}repair/")["repair"] not in (None, stale)


def test_a_repair_needs_no_preview_and_its_undo_spares_a_later_edit(script, dataset):
    revision = script.finished(script.post(f"{dataset}repair/"))["result"]["revision"]
    rows = f"{dataset}tables/{LDEN}/rows/"
    (row,) = script.all(f"{rows}?category=Lden5559")
    script("PATCH", f"{rows}{row['id']}/", {"properties": {"category": "Lden5054"}})
    job = script.ended(script("DELETE", f"{dataset}repairs/{revision}/"))
    assert job["status"] == "refused" and "would lose a later change" in job["message"]
