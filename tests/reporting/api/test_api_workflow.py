"""The rest of what the pages offer, as scripts do it."""

from io import BytesIO
from zipfile import ZipFile

from django.core.files.uploadedfile import SimpleUploadedFile

from reporting.envelopes.versions import Version
from tests.support.api import Script


def test_a_reporter_undoes_restores_exports_and_cancels(people, airports):
    lead = Script(people.lead)
    sources = lead.envelope("df1_5")
    dataset = f"{sources['url']}datasets/major-airports/"

    def codes():
        return sorted(
            r["properties"]["ICAOCode"] for r in lead.all(f"{dataset}tables/MajorAirportSource/rows/")
        )

    first = lead.finished(lead.upload(sources, airports.source_file("LOWW")))
    lead.finished(lead.upload(sources, airports.source_file("LOWS")))
    copy = lead.post(sources["links"]["copies"], {"name": "Both"})
    lead.finished(lead("DELETE", f"{dataset}imports/{first['result']['revision']}/"))
    assert codes() == ["LOWS"]
    lead.finished(lead.post(copy["restore"]))
    assert codes() == ["LOWS", "LOWW"]

    export = lead.finished(lead.post(f"{dataset}exports/", {"format": "zip"}))
    assert b"LOWS" in ZipFile(BytesIO(lead.download(export["product"]))).read("MajorAirportSource.csv")

    job = lead.post(f"{dataset}read-again/", {"file": first["file"], "mode": "replace"})
    assert lead.post(f"{job['url']}cancel/")["status"] == "cancelled"
    lead.finished(lead.post(f"{job['url']}retry/"))
    assert codes() == ["LOWW"]

    refused = lead.ended(lead.post(f"{dataset}imports/?name=paper.gpkg&mode=replace", b"%PDF-1.7\n"))
    assert (refused["status"], "PDF" in refused["message"], codes()) == ("refused", True, ["LOWW"])


def test_the_reason_of_one_release_is_not_given_for_the_next(world):
    lead = Script(world.people.lead)
    declaration = lead.envelope("df1_5")["links"]["declaration"]
    assert lead.get(declaration)["declared"]["reason"] == "Synthetic delivery."

    assert lead.post(declaration)["declared"]["reason"] is None
    lead("PATCH", declaration, {"reason": "Recounted."})
    declared = lead.post(declaration, {"properties": {"difference": "Own words."}})["declared"]
    assert (declared["reason"], declared["difference"]) == ("Recounted.", "Own words.")


def test_a_reviewer_compares_assesses_and_writes(world, client):
    lead, reviewer = Script(world.people.lead), Script(world.people.reviewer)
    [release] = reviewer.all("releases/?awaiting_review=true")
    links = release["links"]
    assert reviewer.get(links["report"]) == Version.of(world.release).report().as_json()
    [dataset] = reviewer.get(links["comparison"])["datasets"]
    examples = dataset["tables"][0]["examples"]
    assert {(row["kind"], row["key"]) for row in examples} == {("added", "LOWW"), ("removed", "LOWS")}

    assessment = (
        f"{release['url']}assessments/{reviewer.get(links['feedback'])['findings'][0]['group']['id']}/"
    )
    assert "Say why" in reviewer("PUT", assessment, {"verdict": "waived"}, status=422)["message"]
    reviewer("PUT", assessment, {"verdict": "waived", "comment": "Known."})
    lead.get(links["feedback"], status=403)
    reviewer.post(links["review"], {"decision": "accepted"})
    reviewer.post(links["review"], {"decision": "accepted"}, status=409)
    assert lead.get(links["feedback"])["findings"][0]["assessment"]["comment"] == "Known."
    lead("DELETE", f"{release['url']}restriction/")
    assert not lead.get(release["url"])["restricted"]

    thread = lead.envelope("df1_5")["links"]["messages"]
    form = {"text": "Thanks.", "files": [SimpleUploadedFile(name, b"Synthetic") for name in ("a", "b")]}
    client.post(thread, form, headers={"Authorization": f"ApiKey {reviewer.key}"})
    assert [lead.download(file["content"]) for file in lead.all(thread)[-1]["files"]] == [b"Synthetic"] * 2
    assert lead.all("notices/?unread=true")
    lead.post("notices/read/")
    assert not lead.all("notices/?unread=true")


def test_a_custodian_starts_a_cycle_and_nominates(people, mailoutbox):
    custodian = Script(people.custodian)
    cycle = custodian.post("cycles/", {"first_year": 2030})["url"]
    custodian("PATCH", cycle, {"nuts_version": 2027})
    custodian("PUT", f"{cycle}obligations/df2/", {"deadline": "2001-01-01", "is_open": True})
    changed = custodian("PUT", f"{cycle}rules/geometry-invalid/", {"level": "WARNING"})
    assert (changed["nuts_version"], changed["rule_levels"]) == (2027, {"geometry-invalid": "WARNING"})

    nominee = {"address": "new@example.org", "kind": "lead-reporter", "dataflow": "df2", "country": "MT"}
    role = custodian.post("roles/", nominee)
    assert [mail.to for mail in mailoutbox] == [["new@example.org"]]
    assert [cell["country"] for cell in custodian.all(f"{cycle}board/") if cell["overdue"]] == ["MT"]
    custodian("DELETE", f"roles/{role['id']}/")
    assert not custodian.all("roles/?country=MT")
    assert custodian.get("audit/?limit=1")["results"][0]["action"] == "withdraw"

    job = custodian.ended(custodian.post("reference/?name=units.pdf", b"%PDF-1.7\n"))
    assert (job["status"], custodian.all("reference/")) == ("refused", [])


def test_anybody_reads_the_catalogue(client, db):
    schema = client.get("/api/v1/dataflows/df4_8/major-airports/").json()
    table = next(table for table in schema["tables"] if table["name"] == "ExposureValue")
    level = next(column for column in table["columns"] if column["name"] == "noiseLevel")

    assert "Lden5559" in level["codes"]
    assert set(level["codes"]) <= client.get(f"/api/v1/codelists/{level['codelist']}/").json()["codes"].keys()
    assert client.get(schema["template"]).getvalue().startswith(b"SQLite")
    assert "df4_8" in client.get("/api/v1/rules/geometry-invalid/").json()["dataflows"]
