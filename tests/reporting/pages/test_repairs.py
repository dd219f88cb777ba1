"""The preview of a repair, its one click and its undo, on the report and on a dataset's page."""

import pytest
from django.core.cache import cache
from django.utils import timezone
from shapely import GeometryCollection, Point, box

from dataflows import pruning
from dataflows.models.df4_8_contours import MajorRoadLnight
from reporting.envelopes.versions import Version
from reporting.jobs import runner
from reporting.workflow import checking, editing, repairing
from tests.support.rows import filled
from tests.support.spatial import LNIGHT, contour_rows, here
from tests.support.workflow import ended, envelope_of, finished
from validation import engine
from validation.findings import Stage
from validation.models import MeasurementResult

SLUG = "major-roads"
BUTTON, UNDO = "Repair geometries<", "Undo the repair<"


@pytest.fixture
def report(crossed_map):
    return f"{crossed_map.get_absolute_url()}report/"


@pytest.fixture
def dataset(crossed_map):
    return f"{crossed_map.get_absolute_url()}datasets/{SLUG}/"


def head(envelope):
    return envelope.dataset(SLUG).head()


def test_the_preview_is_beside_the_button_once_for_all_of_a_datasets_rules(
    lead, people, crossed_map, report, dataset
):
    collection = GeometryCollection([box(0, 0, 10, 10), Point(50, 50)])
    filled("", dataset=crossed_map.dataset(SLUG), **{LNIGHT: contour_rows(("Lnight5054", collection))})
    finished(checking.validate(people.lead, crossed_map))
    for address in (report, dataset):
        response = lead.get(address)
        (offer,) = response.context["offers"]
        assert {group.code for group in offer.groups} == {"geometry-invalid", "geometry-type"}
        assert response.text.count(BUTTON) == 1
        assert offer.outcome.mendings[0].text in response.text
        assert '<td class="number">15,000</td>' in response.text
        assert f'name="revision" value="{head(crossed_map).number}"' in response.text


def test_a_click_shows_what_changed_with_the_new_verdict_and_can_be_undone(
    lead, crossed_map, report, dataset
):
    page = lead.press(f"{dataset}repair/", revision=head(crossed_map).number)
    assert "What changed" in page and '<td class="number">15,000</td>' in page and UNDO in page
    assert "acceptance checks are included" in page and "geometry-invalid" not in page and BUTTON not in page
    assert "<h2>Repairs</h2>" in lead.read(dataset)

    page = lead.press(f"{dataset}undo-repair/{head(crossed_map).number}/")
    assert BUTTON in page and UNDO not in page and "<h2>Repairs</h2>" not in page
    assert "geometry-invalid" in lead.read(report)
    actions = crossed_map.history.values_list("action", flat=True)
    assert {"repair", "undo_repair"} <= set(actions)


def test_a_stale_button_repairs_nothing(lead, people, crossed_map, dataset):
    seen = head(crossed_map).number
    editing.add_row(people.reporter, crossed_map, SLUG, MajorRoadLnight, {"category": "Lnight5054"})
    page = lead.press(f"{dataset}repair/", revision=seen)
    assert "has changed since the preview" in page and f'name="revision" value="{seen + 1}"' in page
    assert lead.post(f"{dataset}repair/", {"revision": "last"}).status_code == 400
    assert not head(crossed_map).repairs


def test_a_change_while_the_job_waits_stops_the_repair(people, crossed_map):
    job = repairing.repair(people.lead, crossed_map, SLUG, head(crossed_map).number)
    editing.add_row(people.reporter, crossed_map, SLUG, MajorRoadLnight, {"category": "Lnight5054"})
    assert (ended(job).status, head(crossed_map).repairs) == ("refused", [])


def test_a_double_click_makes_one_job_and_hides_the_button(lead, people, crossed_map, report):
    first, second = (repairing.repair(people.lead, crossed_map, SLUG, 1) for _ in range(2))
    assert first == second
    assert BUTTON not in lead.read(report)


def test_a_page_measures_nothing_before_the_checks_have_ended(lead, people, crossed_map, report):
    filled("", dataset=crossed_map.dataset(SLUG), **{LNIGHT: contour_rows(("Lnight5054", box(0, 0, 9, 9)))})
    checking.validate(people.lead, crossed_map)
    engine.validate(Version(crossed_map).delivery(Stage.VALIDATION), Stage.VALIDATION)
    measured = MeasurementResult.objects.count()
    page = lead.read(report)
    assert "appears here as soon as the checks have ended" in page and BUTTON not in page
    assert MeasurementResult.objects.count() == measured
    runner.run_all()
    assert BUTTON in lead.read(report)


def test_pruned_measurements_are_made_again_by_a_job_and_not_by_the_page(lead, crossed_map, report):
    MeasurementResult.objects.all().delete()
    cache.clear()
    assert "Run the checks" in lead.read(report)
    assert not MeasurementResult.objects.exists()
    assert BUTTON in lead.press(f"{crossed_map.get_absolute_url()}validate/")


def test_the_undo_goes_once_the_earlier_rows_are_pruned(lead, crossed_map, report, dataset):
    lead.press(f"{dataset}repair/")
    pruning.prune(crossed_map.dataset(SLUG), [], timezone.now())
    page = lead.read(dataset)
    assert "no longer kept" in page and UNDO not in page + lead.read(report)


def test_a_custodian_sees_a_repair_but_no_button(visit, people, crossed_map, dataset):
    custodian = visit(people.custodian)
    assert BUTTON not in custodian.read(dataset)
    finished(repairing.repair(people.lead, crossed_map, SLUG))
    page = custodian.read(dataset)
    assert "What changed" in page and UNDO not in page


def test_a_wrong_type_that_is_no_collection_gets_no_offer(lead, people):
    envelope = envelope_of("df1_5")
    filled(
        "", dataset=envelope.dataset("agglomerations"), AgglomerationSource=[{"geometry": here(Point(0, 0))}]
    )
    finished(checking.validate(people.lead, envelope))
    response = lead.get(f"{envelope.get_absolute_url()}report/")
    assert "geometry-type" in response.text and response.context["offers"] == []


def test_the_report_forgets_a_repair_once_the_dataset_has_changed_again(
    lead, people, crossed_map, report, dataset
):
    lead.press(f"{dataset}repair/", revision=head(crossed_map).number)
    assert "Repaired" in lead.read(report)
    editing.add_row(people.reporter, crossed_map, SLUG, MajorRoadLnight, {"category": "Lnight5054"})
    assert "Repaired" not in lead.read(report)
