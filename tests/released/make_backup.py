"""Adds the next folder to backups/, when pytest is given this file by name. See backups/README.md."""

import csv
import io
import json
import lzma
from pathlib import Path

from tests.released.installation import API, Installation
from tests.released.observing import observe
from tests.support.portal import wait_for

BACKUPS = Path(__file__).parent / "backups"
CYCLE = f"{API}cycles/2025/"
PLACES = {"AT": (4_650_000, 2_720_000), "DE": (4_400_000, 3_100_000), "PL": (5_070_000, 3_290_000)}
BANDS = ("Lden5559", "Lden6064", "Lden6569", "Lden7074", "LdenGreaterThan75")
BANDS += ("Lnight5054", "Lnight5559", "Lnight6064", "Lnight6569", "LnightGreaterThan70")
ROADS = "majorRoadsIncludingAgglomeration"


def test_make_the_next_backup(tmp_path):
    with Installation(tmp_path) as installation:
        installation.serve()
        worker = installation.start_worker()
        keys = make_accounts(installation)
        clients = {name: installation.client(key) for name, key in keys.items()}
        custodian, reviewer = clients["custodian"], clients["reviewer"]
        drafts = {name.removeprefix("lead "): Draft(c) for name, c in clients.items() if "lead" in name}
        set_up_cycle(custodian)
        deliver_austria(drafts["df1_5 AT"], drafts["df4_8 AT"], reviewer)
        deliver_poland(drafts["df1_5 PL"], drafts["df4_8 PL"], reviewer)
        deliver_germany(drafts["df1_5 DE"])
        wait_for(lambda: all(job["ended"] for job in custodian.all(f"{API}jobs/")), "all jobs", seconds=300)
        worker.stop()
        drafts["df1_5 DE"].upload("MajorRoadSource", roads("DE", 3, 4), mode="append")

        installation.run("backup", tmp_path / "backup.zip")
        rules = sorted(rule["code"] for rule in custodian.all(f"{API}rules/"))
        observed = observe(installation, keys, rules)

    folder = BACKUPS / str(1 + sum(path.is_dir() for path in BACKUPS.iterdir()))
    folder.mkdir()
    (folder / "backup.zip.xz").write_bytes(lzma.compress((tmp_path / "backup.zip").read_bytes()))
    (folder / "given.json").write_text(json.dumps({"keys": keys, "rules": rules}, indent=1) + "\n")
    (folder / "observed.json").write_text(an_entry_a_line(observed) + "\n")


def an_entry_a_line(value, depth=2):
    """Full indentation would make the file twice as large."""
    if not (depth and isinstance(value, dict)):
        return json.dumps(value)
    entries = (f"{json.dumps(name)}: {an_entry_a_line(each, depth - 1)}" for name, each in value.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def make_accounts(installation):
    """Returns keys that never expire, by their holder."""
    installation.run("custodian", "custodian@example.org")
    keys = {"custodian": installation.run("apikey", "custodian@example.org")}
    custodian = installation.client(keys["custodian"])
    custodian.post(f"{API}roles/", address="reviewer@example.org", kind="reviewer")
    keys["reviewer"] = installation.run("apikey", "reviewer@example.org")
    for scope in ("df1_5 AT", "df4_8 AT", "df1_5 PL", "df4_8 PL", "df1_5 DE"):
        dataflow, country = scope.split()
        address = f"lead-{country.lower()}@example.org"
        role = {"kind": "lead-reporter", "dataflow": dataflow, "country": country}
        custodian.post(f"{API}roles/", address=address, **role)
        keys[f"lead {scope}"] = installation.run("apikey", address, dataflow, country)
    return keys


def set_up_cycle(custodian):
    # DF1_5's deadline has passed too, so no draft turns late as the years go by.
    custodian.put(f"{CYCLE}obligations/df4_8/", deadline="2025-12-31", is_open=True)
    custodian.put(f"{CYCLE}rules/below-threshold/", level="ERROR")

    # Code lists begin locked. One set is left unlocked, or else losing the setting would not show.
    unlocked, locked = (
        lists["id"]
        for dataflow in custodian.post("/dataflow/getDataflows")["dataflows"]
        for lists in custodian.get(f"/dataflow/v1/{dataflow['id']}")["referenceDatasets"]
    )
    for lists in (unlocked, locked):
        custodian.send("PUT", f"/referenceDataset/{lists}?updatable=true")
    tables = custodian.get(f"/dataschema/v1/getTableSchemasIds/{locked}")
    (table,) = (each["idTableSchema"] for each in tables if each["nameTableSchema"] == "NoiseSourceValue")
    file = ("codes.csv", b"code|label\nsynthetic|Synthetic source")
    job = custodian.call(
        "POST", f"/dataset/v2/importFileData/{locked}?tableSchemaId={table}", files={"file": file}
    )
    custodian.finish(custodian.get(f"{API}jobs/{job['jobId']}/"))
    custodian.send("PUT", f"/referenceDataset/{locked}?updatable=false")


def deliver_austria(sources, maps, reviewer):
    """Its maps are sent back, then accepted, and then worked on again."""
    sources.load("MajorRoadSource", roads("AT", 1, 2))
    decide(reviewer, sources.release(), "accepted", "Complete.")

    maps.load_maps(people=1260, overlap=200)
    method = maps.attach("Lärm method.txt", b"Synthetic method report")
    first = maps.release(explanatoryFile=maps.attach("changes.txt", b"Synthetic explanation")["name"])
    for each in reviewer.get(f"{first}feedback/")["findings"]:
        confirmed = each["group"]["rule"] == "contours-overlap"
        verdict, comment = ("confirmed", "The bands overlap.") if confirmed else ("waived", "Tolerable.")
        reviewer.put(f"{first}assessments/{each['group']['id']}/", verdict=verdict, comment=comment)
    decide(reviewer, first, "correction-requested", "Please mend the contours.")
    sketch = {"files": ("sketch.txt", b"Synthetic sketch")}
    reviewer.call("POST", f"{maps.url}messages/", data={"text": "See the sketch."}, files=sketch)

    maps.load_maps(people=1480)
    decide(reviewer, maps.release(), "accepted", "Mended.")

    maps.client.post(f"{maps.url}copies/", name="As accepted")
    maps.client.call("DELETE", f"{maps.url}files/{method['id']}/")
    maps.load(f"NoiseContours_{ROADS}_Lden", contours("AT", "Lden", overlap=300))
    rows = f"{maps.dataset}tables/ExposureValue/rows/"
    changed, spoilt, deleted, *_ = maps.client.all(rows)
    maps.client.call("PATCH", f"{rows}{changed['id']}/", json={"properties": {"exposedPeople": 9000}})
    maps.client.call("PATCH", f"{rows}{spoilt['id']}/", json={"properties": {"exposedPeople": "many"}})
    maps.client.call("DELETE", f"{rows}{deleted['id']}/")
    maps.client.post(rows, properties=changed["properties"] | {"noiseLevel": "Lden5054"})
    maps.client.finish(maps.client.post(f"{maps.url}validation/", acceptance=True))


def deliver_poland(sources, maps, reviewer):
    """Its maps are accepted, and restricted from the public."""
    sources.load("MajorRoadSource", roads("PL", 1))
    decide(reviewer, sources.release(), "accepted")
    maps.load_maps(people=730)
    decide(reviewer, maps.release(restricted=True), "accepted")


def deliver_germany(sources):
    """One release is superseded before any decision, and the next waits for review."""
    sources.load("MajorRoadSource", roads("DE", 1))
    sources.release()
    sources.load("MajorRoadSource", roads("DE", 1, 2, traffic=20_000))
    sources.release()
    service = {"service_url": "https://example.org/roads.gpkg", "operation": "Do not import"}
    sources.client.post(f"{sources.dataset}harvest/sources/", **service)


def decide(reviewer, release, decision, message=""):
    reviewer.post(f"{release}review/", decision=decision, message=message)


class Draft:
    """The major roads of the one envelope that a lead reporter's key is for."""

    def __init__(self, client):
        (envelope,) = client.all(f"{API}envelopes/")
        self.client, self.url, self.country = client, envelope["url"], envelope["country"]
        self.dataset = f"{self.url}datasets/major-roads/"

    def upload(self, table, rows, mode="replace-tables"):
        text = io.StringIO()
        writer = csv.DictWriter(text, dict.fromkeys(name for row in rows for name in row))
        writer.writeheader()
        writer.writerows(rows)
        file = {"file": (f"{table}.csv", text.getvalue().encode())}
        return self.client.call("POST", f"{self.dataset}imports/", data={"mode": mode}, files=file)

    def load(self, table, rows):
        self.client.finish(self.upload(table, rows))

    def load_maps(self, people, overlap=0):
        unit = {"ESTATUnitCode": self.country}
        method = {"reportingLevel": "country", "computationAndMeasurementMethod": "Synthetic figures"}
        self.load("ExposureMajorRoad", [unit | method])
        self.load("ExposureValue", [unit | row for row in exposure(people)])
        self.load(f"NoiseContours_{ROADS}_Lden", contours(self.country, "Lden", overlap))
        self.load(f"NoiseContours_{ROADS}_Lnight", contours(self.country, "Lnight"))

    def attach(self, name, content):
        return self.client.call("POST", f"{self.url}files/", files={"file": (name, content)})

    def release(self, restricted=False, **declared):
        """Returns the release's address, once its acceptance checks have run."""
        self.client.post(f"{self.url}declaration/", reason="A synthetic delivery.", properties=declared)
        job = self.client.finish(self.client.post(f"{self.url}releases/", restricted=restricted))
        self.client.finish(self.client.get(job["next_job"]))
        return job["product"]


def roads(country, *numbers, traffic=4_000_000):
    x, y = PLACES[country]
    return [
        {
            "roadId_identifier": f"RD_{country}_00_{number}",
            "roadName_nameEng": f"Synthetic road {number}",
            "annualTrafficFlow": traffic,
            "length": 800,
            "centrelineGeometry": f"SRID=3035;LINESTRING({x - 400} {y}, {x + 400} {y - number * 50})",
            "inspireId_localId": f"RD_{country}_00_{number}",
            "inspireId_namespace": "synthetic",
        }
        for number in numbers
    ]


def exposure(people):
    bands = [
        {"exposureType": "mostExposedFacade", "noiseLevel": band, "exposedPeople": people // (1 + index % 5)}
        for index, band in enumerate(BANDS)
    ]
    totals = [
        {"exposureType": "mostExposedFacadeIncludingAgglomeration", "noiseLevel": f"LdenEqualHigher{level}"}
        | {"exposedPeople": people * times, "exposedDwellings": people * times // 2, "exposedArea": area}
        for level, times, area in ((55, 4, 16.5), (65, 2, 4.25), (75, 1, 0.5))
    ]
    return bands + totals


def contours(country, indicator, overlap=0):
    """A loud square in a quieter ring, which it overlaps by so many metres."""
    x, y = PLACES[country]

    def square(reach):
        corners = ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        return "(" + ", ".join(f"{x + east * reach} {y + north * reach}" for east, north in corners) + ")"

    quiet, loud, *_ = (band for band in BANDS if band.startswith(indicator))
    rings = {quiet: f"{square(2000)}, {square(1000)}", loud: square(1000 + overlap)}
    return [
        {"category": band, "source": ROADS, "location_area": f"SRID=3035;POLYGON({ring})"}
        for band, ring in rings.items()
    ]
