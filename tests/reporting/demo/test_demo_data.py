from dataclasses import replace
from types import SimpleNamespace

import pytest
import shapely

from reporting.accounts.models import User
from reporting.demo import seed, seeding
from reporting.demo.seeding import Scenario
from reporting.envelopes.models import Envelope, Release
from reporting.public.database import PublishedCycle
from reporting.public.exposure import Compilation
from reporting.public.totals import SOURCES
from tests.support.rows import delivery_of
from tests.support.synthetic import Defect, place_of, synthetic_revision
from validation.engine import validate
from validation.findings import Stage

pytestmark = pytest.mark.django_db


def faults(delivery):
    runs = [validate(delivery, stage) for stage in Stage]
    return {group.code: group for run in runs for group in run.groups.filter(level__in=["BLOCKER", "ERROR"])}


def test_each_planted_defect_gives_one_finding_and_nothing_else_is_wrong():
    slugs = ("major-roads", "major-airports")
    sources = [synthetic_revision(f"df1_5/{slug}", "IT") for slug in slugs]
    maps = [synthetic_revision(f"df4_8/{slug}", "IT", list(Defect)) for slug in slugs]
    found = faults(delivery_of(*maps, references=sources))
    # The airport of DF1_5 is missing because the exposure names another.
    assert {code: group.count for code, group in found.items()} == dict.fromkeys(
        [*Defect, "entity-missing"], 1
    )
    for defect in (Defect.OVERLAP, Defect.BOW_TIE, Defect.GAP):
        assert (
            place_of(defect, "IT").distance(shapely.Point(found[defect].findings.get().location.coords)) < 500
        )


def test_seeding_carries_on_where_it_was_cut_short_and_then_changes_nothing(settings, tmp_path, monkeypatch):
    settings.NOISEPORT_HOME = SimpleNamespace(site=tmp_path)
    only_airports = ("agglomerations", "major-roads", "major-railways")
    scenario = Scenario("AT", last=Envelope.Status.CORRECTION_REQUESTED, without=only_airports)
    monkeypatch.setattr(seeding, "SCENARIOS", [scenario])

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(seeding.releasing, "accept", interrupt)
        seed()
    password = seed()
    assert seed() == password
    assert [(release.envelope.dataflow, release.status) for release in Release.objects.order_by("pk")] == [
        ("df1_5", "accepted"),
        ("df4_8", "correction-requested"),
    ]
    for name in ("lead-at", "reporter-at", "reviewer", "custodian"):
        assert User.objects.get(username=name).check_password(password)
    assert (tmp_path / seeding.FILES_TO_TRY / "MajorRoadSource-AT-synthetic.gpkg").exists()


def test_the_cycle_before_can_be_compared_and_is_closed_again(settings, tmp_path, monkeypatch):
    settings.NOISEPORT_HOME = SimpleNamespace(site=tmp_path)
    now = Scenario("AT", without=("agglomerations", "major-roads", "major-railways"))
    monkeypatch.setattr(seeding, "SCENARIOS", [replace(now, earlier=True), now])
    seed()
    later, earlier = (Compilation(edition, "AT").whole() for edition in PublishedCycle.all(None))

    def people(place, source):
        return place.total(SOURCES[source]).figures["people", "Lden"]

    assert people(earlier, "air") == pytest.approx(1.12 * people(later, "air"), abs=3)
    assert people(later, "air") == people(later, "majorAirportIncludingAgglomeration")  # it has no towns
    before = Envelope.objects.filter(obligation__cycle__first_year=2020)
    assert list(before.values_list("status", "obligation__is_open")) == [("accepted", False)] * 2
