"""Each interface writes action plans in the 2024 layout, and refuses that for other datasets."""

import re
from io import BytesIO
from zipfile import ZipFile

import pytest

from reporting.accounts.models import Role
from reporting.jobs import runner
from tests.support.api import Script
from tests.support.files import workbook
from tests.support.workflow import envelope_of, person, upload

RAILWAYS = "df7_10-major-railways"
SHEETS = {
    "NAP_MajorRail_LAU": [
        ["actionPlanId_identifier", "allInLAUCode", "LAUCode", "railIdIdentifier"],
        ["A", "No", "90001", "R1"],
    ],
    "NAP_MajorRail": [["actionPlanId_identifier", "railIdIdentifier"], ["B", "R2"]],
}
REMARK = "are in NAP_MajorRail_Country"


def lau_rows(content):
    return ZipFile(BytesIO(content)).read("NAP_MajorRail_LAU.csv").decode().splitlines()[1:]


@pytest.fixture
def planner(db, tmp_path):
    """A lead reporter whose draft has plans for railways."""
    user = person("planner", Role.Kind.LEAD_REPORTER, "AT", (RAILWAYS, "df3"))
    (path := tmp_path / "plan.xlsx").write_bytes(workbook(**SHEETS))
    upload(user, envelope_of(RAILWAYS), "plan", path)
    return user


def test_the_api(planner):
    script = Script(planner)
    exports = f"envelopes/{envelope_of(RAILWAYS).pk}/datasets/plan/exports/"

    job = script.finished(script.post(exports, {"format": "zip", "layout": "2024"}))

    assert lau_rows(script.download(job["product"])) == ["A,No,90001,R1"]
    assert REMARK in job["message"]
    assert script.get(f"dataflows/{RAILWAYS}/plan/")["layouts"] == ["default", "2024"]
    assert lau_rows(script.download(f"dataflows/{RAILWAYS}/plan/template.zip?layout=2024")) == []
    assert b"_LAU.csv" not in script.download(f"dataflows/{RAILWAYS}/plan/template.zip")

    limits = f"envelopes/{envelope_of('df3').pk}/datasets/limit-values/exports/"
    assert "has no 2024 layout" in str(script.post(limits, {"format": "zip", "layout": "2024"}, status=422))
    assert "marked only" in str(script.post(exports, {"format": "marked", "layout": "2024"}, status=422))
    script.post(exports, {"format": "zip", "layout": "2023"}, status=400)
    assert "has no 2024" in str(script.get("dataflows/df3/limit-values/template.zip?layout=2024", status=404))


def test_the_dataset_page(planner, client):
    client.force_login(planner)
    address = f"{envelope_of(RAILWAYS).get_absolute_url()}datasets/plan/"

    client.post(f"{address}export/", {"format": "zip", "layout": "2024"})
    runner.run_all()

    page = client.get(address).text
    export, blank = (
        re.search(rf'href="([^"]+)">{words}', page)[1] for words in ("Download", "CSV files in the")
    )
    assert lau_rows(client.get(export).getvalue()) == ["A,No,90001,R1"]
    assert lau_rows(client.get(blank).getvalue()) == []
    assert REMARK in page and 'name="layout"' in page
    other = client.get(f"{envelope_of('df3').get_absolute_url()}datasets/limit-values/").text
    assert "Excel workbook" in other and "layout=" not in other and 'name="layout"' not in other


def test_the_commands(noiseport, tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(workbook(**SHEETS))
    (tmp_path / "rail.xlsx").write_bytes(workbook(MajorRailwaySource=[["railId_identifier"], ["R1"]]))
    options = "--country=AT", "--to=out.zip", "--layout=2024"

    done = noiseport("convert", "rail.xlsx", "plan.xlsx", *options)

    assert lau_rows((tmp_path / "out.zip").read_bytes()) == ["A,No,90001,R1"]
    assert REMARK in done.stderr and "has a 2024 layout: df1_5/major-railways" in done.stderr
    refused = noiseport("convert", "rail.xlsx", *options)
    assert (refused.returncode, "has no 2024 layout" in refused.stderr) == (2, True)
    assert noiseport("template", f"{RAILWAYS}/plan", *options[1:]).returncode == 0
    assert lau_rows((tmp_path / "out.zip").read_bytes()) == []


def test_the_public_page_tells_whole_units_from_named_segments(deliver, client):
    scope = [
        {"unit_kind": "NUTS", "answer": "Yes", "all_in_nuts": "AT11", "rail_id": "R1"},
        {"unit_kind": "NUTS", "answer": "No", "in_nuts": "AT12", "rail_id": "R2"},
    ]
    tables = {"NoiseActionPlanMajorRail": [{}], "NAP_MajorRail": scope}
    deliver(
        "AT", RAILWAYS, plan={name: [{"plan_id": "P"} | row for row in rows] for name, rows in tables.items()}
    )

    (address,) = re.findall(r'class="card tile" href="([^"]+)"', client.get("/explore/plans/").text)

    assert "<dd>All major railways in AT11; R2 </dd>" in client.get(address).text
