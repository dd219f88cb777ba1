"""The report of a draft, and the public help."""

import csv
import io
from datetime import timedelta

import openpyxl
import pytest
from django.utils import timezone
from shapely import Polygon

from dataflows.catalogue import DATAFLOWS, DATASETS
from reporting.envelopes.versions import Version
from reporting.workflow import checking, editing, releasing
from tests.support.rows import filled
from tests.support.workflow import envelope_of, finished
from validation.models import Finding
from validation.rules import RULES

TOWN = DATASETS["df1_5/agglomerations"].tables[0]
BOW_TIE = Polygon([(4700e3, 2750e3), (4702e3, 2752e3), (4702e3, 2750e3), (4700e3, 2752e3)])


@pytest.fixture
def faulty(lead, people):
    envelope = envelope_of("df1_5")
    town = {"agglomeration_id": "AG_AT_00_1", "geometry": BOW_TIE, "unparsed": {"inhabitants": "=1+1"}}
    filled("df1_5/agglomerations", dataset=envelope.dataset("agglomerations"), AgglomerationSource=[town])
    finished(checking.validate(people.lead, envelope))
    return envelope


def test_a_finding_leads_to_its_row_and_its_place(lead, faulty):
    home, finding = faulty.get_absolute_url(), Finding.objects.get(group__code="geometry-invalid")
    row = f"{home}datasets/agglomerations/tables/AgglomerationSource/{finding.row_id}/"
    for page in (lead.read(f"{home}report/"), lead.read(f"{home}report/{finding.group_id}/")):
        assert f'href="{row}"' in page
        assert f'href="{home}map/agglomerations/?finding={finding.pk}"' in page
    assert finding.message in lead.read(row)


def test_a_rule_has_one_section_for_all_its_fields(lead, faulty):
    rules = lead.get(f"{faulty.get_absolute_url()}report/").context["rules"]
    (missing,) = (rule for rule in rules if rule["groups"][0].code == "value-missing")
    assert missing["count"] == len(missing["groups"]) == 7


def test_the_download_cannot_run_as_a_formula(lead, faulty):
    content = lead.get(f"{faulty.get_absolute_url()}report/findings.csv").content.decode("utf-8-sig")
    (row,) = (row for row in csv.DictReader(io.StringIO(content)) if row["rule"] == "value-type")
    assert (row["value"], row["row"], row["field"]) == ("'=1+1", "1", "numberOfInhabitants")


def test_a_stale_result_is_not_shown(lead, people, faulty):
    home = faulty.get_absolute_url()
    editing.add_row(people.lead, faulty, "agglomerations", TOWN, {"agglomeration_id": "AG_AT_00_2"})
    page = lead.read(f"{home}report/")
    assert "geometry-invalid" not in page and "as soon as the checks have ended" in page
    faulty.jobs.unfinished().delete()
    assert "has not been validated as it is now" in lead.read(f"{home}report/")
    assert "there is no report yet" in lead.read(f"{home}report/findings.csv")
    assert "geometry-invalid" in lead.press(f"{home}validate/")


def test_an_unchanged_draft_points_to_its_release_until_that_is_sent_back(lead, people, released_sources):
    report = f"{released_sources.envelope.get_absolute_url()}report/"
    assert "has not changed since release 1" in lead.read(report)
    releasing.request_correction(people.reviewer, released_sources, "Add the roads.")
    assert "as soon as the checks have ended" in lead.read(report)
    released_sources.envelope.jobs.unfinished().delete()
    assert 'hx-trigger="load, submit"' in lead.read(report)


@pytest.mark.parametrize(
    ("status", "minutes_ago", "by_itself"),
    [("finished", 5, True), ("finished", 0, False), ("failed", 5, False)],
)
def test_a_draft_whose_verdict_an_upgrade_has_outdated_is_validated_when_opened(
    lead, sources, monkeypatch, status, minutes_ago, by_itself
):
    sources.jobs.update(status=status, ended_at=timezone.now() - timedelta(minutes=minutes_ago))
    monkeypatch.setattr("validation.engine.code_version", lambda *packages: "upgraded")
    page = lead.read(f"{sources.get_absolute_url()}report/")
    assert "has not been validated as it is now" in page
    assert ('hx-trigger="load, submit"' in page) == by_itself


def test_the_reviewers_checks_always_run_and_say_what_was_not_checked(lead, people):
    envelope = envelope_of("df4_8")
    rows = [{"icao_code": "LOWW"}]
    filled("df4_8/major-airports", dataset=envelope.dataset("major-airports"), ExposureMajorAirport=rows)
    page = lead.press(f"{envelope.get_absolute_url()}validate/")
    assert "acceptance checks are included" in page
    assert "Not checked" in page and Version(envelope).report().runs[1].not_checked[0]["rule"] in page


def test_one_click_repairs_and_tells_the_areas(lead, faulty):
    repair = f"{faulty.get_absolute_url()}datasets/agglomerations/repair/"
    assert repair in lead.read(f"{faulty.get_absolute_url()}report/")
    assert repair in lead.read(repair.removesuffix("repair/"))
    copies = f"{faulty.get_absolute_url()}copies/"
    lead.press(copies, name="Before")
    page = lead.press(repair)
    assert "2,000,000 m² after" in page and repair not in page

    lead.press(f"{copies}{faulty.copies.get().pk}/restore/")
    page = lead.read(f"{faulty.get_absolute_url()}report/")
    assert "m² after" not in page and repair in page


def test_help_is_public_and_covers_every_field_and_rule(visit):
    anyone = visit(None)
    index, rules = anyone.read("/help/"), anyone.read("/help/rules/")
    assert all(f'id="{code}"' in rules for code in RULES)
    for dataflow in DATAFLOWS.values():
        assert f"/help/{dataflow.code}/" in index
        overview = anyone.read(f"/help/{dataflow.code}/")
        for schema in dataflow.datasets:
            assert f"/help/{schema.name}/template.xlsx" in overview
            page = anyone.read(f"/help/{schema.name}/")
            assert all(column.name in page for table in schema.tables for column in table.columns())
    assert "Lden5559" in anyone.read("/help/df4_8/major-airports/")


def test_templates_download(visit):
    anyone, url = visit(None), "/help/df4_8/major-airports/template"
    assert b"MULTILINESTRING" in anyone.get(f"{url}.gpkg?lines").getvalue()
    assert b"2026-01-01" in anyone.get(f"{url}.gpkg?cycle=2025").getvalue()
    assert "ExposureValue" in openpyxl.load_workbook(io.BytesIO(anyone.get(f"{url}.xlsx").getvalue()))
    assert anyone.get(f"{url}.exe").status_code == 404


def test_the_exposure_workbook_holds_the_released_sources(lead, released_sources):
    datasets = f"{envelope_of('df4_8').get_absolute_url()}datasets/"
    assert f"{datasets}major-airports/exposure.xlsx" in lead.read("/help/df4_8/major-airports/")
    workbook = openpyxl.load_workbook(
        io.BytesIO(lead.get(f"{datasets}major-airports/exposure.xlsx").getvalue())
    )
    assert workbook["ExposureValue"].max_row == 14
    assert "Release those first" in lead.read(f"{datasets}major-roads/exposure.xlsx")
