import sqlite3

from django.core.files.storage import default_storage

from dataflows.errors import Refused
from reporting.jobs import runner
from reporting.jobs.models import Job
from reporting.public.downloads import Download
from reporting.public.models import DownloadFile
from tests.support.open_data import ROADS, road_contours

FILE = "/explore/downloads/2025-2030/europe/df4_8-major-roads.gpkg"


def countries_in(response, tmp_path):
    (tmp_path / "got.gpkg").write_bytes(response.getvalue())
    query = f"SELECT countryCode, count(*) FROM NoiseContours_{ROADS}_Lden GROUP BY 1"
    return dict(sqlite3.connect(tmp_path / "got.gpkg").execute(query))


def test_acceptance_has_the_files_built_and_the_outdated_ones_deleted(austria, deliver, client, tmp_path):
    runner.run_all()
    response = client.get(FILE)
    assert response.filename == "df4_8-major-roads-europe-2025-2030.gpkg"
    assert countries_in(response, tmp_path) == {"AT": 2}
    defaults = sqlite3.connect(tmp_path / "got.gpkg").execute(
        "SELECT defaultValue FROM DatasetDefaultProperties"
    )
    assert ("2026-01-01T01:00:00Z",) in defaults  # the cycle's own period

    deliver("DE", "df4_8", major_roads=road_contours("DE"))
    assert client.get(FILE).status_code == 202  # not the old file
    runner.run_all()
    assert countries_in(client.get(FILE), tmp_path) == {"AT": 2, "DE": 2}
    assert countries_in(client.get(FILE.replace("europe", "DE")), tmp_path) == {"DE": 2}
    assert "not built yet" not in client.get("/explore/downloads/").text
    # Three formats of: Austria's roads in DF1_5; and for AT, DE and Europe, the totals and the roads' maps.
    assert len(default_storage.listdir("downloads")[1]) == 3 * 7


def test_a_lost_file_is_built_again_by_one_job_however_many_ask(deliver, client):
    deliver("DE", "df4_8", major_roads=road_contours("DE"))
    runner.run_all()
    for download in DownloadFile.objects.all():
        default_storage.delete(download.content.name)
    assert [client.get(FILE).status_code for _ in range(3)] == [202] * 3
    for wrong in ("europe/nothing.gpkg", "XX/df4_8-major-roads.zip", "DE/df4_8-major-roads.shp"):
        assert client.get(f"/explore/downloads/2025-2030/{wrong}").status_code == 404
    assert Job.objects.unfinished().count() == 1
    runner.run_all()
    assert client.get(FILE).getvalue().startswith(b"SQLite")


def test_a_file_that_cannot_be_written_says_why_and_is_not_tried_again(deliver, client, monkeypatch):
    def refuse(*arguments):
        raise Refused("Too many rows for Excel.")

    monkeypatch.setattr(Download, "write", refuse)
    deliver("DE", "df4_8", major_roads=road_contours("DE"))
    runner.run_all()
    response = client.get(FILE)
    assert response.status_code == 422 and "Too many rows for Excel." in response.text
    assert not Job.objects.unfinished().exists()
