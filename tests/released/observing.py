"""What a portal holds and does, as seen from outside. It is recorded and compared by the same code.

`differences` lets a dict gain keys, and takes a list exactly. So what a later release may add to, such as
the tables of a dataset, is observed as a dict, and people's data as a list.
"""

import csv
import hashlib
import io
import json
import re
import zipfile

from pypdf import PdfReader

from tests.released.installation import API

# These come from the rule's code when the report is read, and may be reworded.
RULE_TEXTS = ("title", "explanation", "remedy")


def observe(installation, keys, rules):
    """This changes the portal, which must be serving and have no worker. Drafts are judged by `rules`."""
    custodian, public = installation.client(keys["custodian"]), installation.client()
    seen = {"keys": {name: key_holder(installation.client(key)) for name, key in keys.items()}}
    seen["stored"] = stored(custodian)
    seen["code lists"] = code_lists(custodian)

    envelopes = custodian.all(f"{API}envelopes/")
    waiting = [job for job in custodian.all(f"{API}jobs/") if not job["ended"]]
    installation.start_worker()
    # A draft's verdict is stale after any change to the rules' code. These jobs queue behind those that wait.
    checks = {each["url"]: custodian.post(f"{each['url']}validation/", acceptance=True) for each in envelopes}
    seen["waiting jobs"] = {job["url"]: outcome(custodian, job) for job in waiting}
    seen["drafts"] = {url: draft_verdict(custodian, url, job, rules) for url, job in checks.items()}
    seen["public"] = open_data(public, custodian.all(f"{API}releases/"))
    seen["restored copies"] = {
        copy["restore"]: outcome(lead, lead.post(copy["restore"]))
        for lead in (installation.client(key) for name, key in keys.items() if name.startswith("lead"))
        for envelope in lead.all(f"{API}envelopes/")
        for copy in lead.all(f"{envelope['url']}copies/")
    }
    return seen


def key_holder(client):
    me = client.get(f"{API}me/")
    return {
        "me": me | {"key": without(me["key"], "last_used_at")},
        "keys": [without(key, "last_used_at") for key in client.all(f"{API}keys/")],
        "envelopes": [[each["url"], each["may"]] for each in client.all(f"{API}envelopes/")],
        "notices": client.all(f"{API}notices/"),
    }


def stored(client):
    """All that needs no worker, by its address."""
    seen = {API + name: client.all(API + name) for name in ("audit/", "roles/", "jobs/", "reference/")}
    for job in seen[f"{API}jobs/"]:
        if job["file"]:
            file = client.get(f"{API}files/{job['file']}/")
            seen[file["url"]] = downloaded(client, file)
    for cycle in client.all(f"{API}cycles/"):
        seen[cycle["url"]] = cycle | {
            "obligations": {each["dataflow"]: each for each in cycle["obligations"]}
        }
    seen[f"{API}envelopes/"] = client.all(f"{API}envelopes/")
    for envelope in seen[f"{API}envelopes/"]:
        url = envelope["url"]
        seen |= {url + name: client.all(url + name) for name in ("history/", "copies/", "releases/")}
        seen[f"{url}messages/"] = [
            message | {"files": [downloaded(client, file) for file in message["files"]]}
            for message in client.all(f"{url}messages/")
        ]
        seen |= contents(client, url)
        for dataset in client.all(f"{url}datasets/"):
            sources = f"{dataset['url']}harvest/sources/"
            seen[sources] = client.all(sources)
        for release in seen[f"{url}releases/"]:
            seen |= contents(client, release["url"]) | release_verdict(client, release["url"])
    return seen


def contents(client, version):
    """The rows and files of a draft or a release."""
    seen = {f"{version}files/": [downloaded(client, file) for file in client.all(f"{version}files/")]}
    for dataset in client.all(f"{version}datasets/"):
        seen[dataset["url"]] = {
            "revision": dataset["revision"],
            "imports": [
                each | {"file": downloaded(client, each["file"])} for each in client.all(dataset["imports"])
            ],
            "tables": {
                table["name"]: client.all(table["rows"], geometry="EPSG:3035") if table["count"] else []
                for table in dataset["tables"]
            },
        }
    return seen


def downloaded(client, file):
    content = client.download(file["content"])
    return file | {"sha256 of the download": hashlib.sha256(content).hexdigest()}


def release_verdict(client, release):
    report = client.get(f"{release}report/")
    report["findings"] = [without(group, *RULE_TEXTS) for group in report["findings"]]
    receipt = pdf_text(client.download(f"{release}receipt/"))
    feedback = client.get(f"{release}feedback/")
    letter = pdf_text(client.download(f"{release}feedback.pdf"))
    remarks = [each["assessment"]["comment"] for each in feedback["findings"] if each["assessment"]]
    remarks += [feedback["review"]["message"]] if feedback["review"] else []
    return {
        f"{release}report/": report,
        f"{release}findings/": client.all(f"{release}findings/"),
        f"{release}receipt/": re.findall(r"SHA-256 ([0-9a-f]{64})", receipt),
        f"{release}feedback/": feedback,
        f"{release}feedback.pdf": {remark: remark in letter for remark in remarks},
    }


def draft_verdict(client, draft, validation, rules):
    """Without the totals, the order and the ids of findings, which a new rule would change."""
    client.finish(validation)
    report = client.get(f"{draft}report/")
    groups = [without(group, *RULE_TEXTS) for group in report["findings"] if group["rule"] in rules]
    subject = ("stage", "rule", "level", "dataset", "table", "field")
    return {
        "stages": report["stages"],
        "findings": sorted(groups, key=lambda group: [group[name] or "" for name in subject]),
        "not checked": sorted({each["rule"] for each in report["not_checked"] if each["rule"] in rules}),
    }


def outcome(client, job):
    job = client.finish(job)
    return {"message": job["message"]} | contents(client, f"{API}envelopes/{job['envelope']}/")


def code_lists(client):
    """Only Reportnet's routes tell whether a dataflow's code lists are locked."""
    updatable = {
        dataflow["name"]: lists["updatable"]
        for dataflow in client.post("/dataflow/getDataflows")["dataflows"]
        for lists in client.get(f"/dataflow/v1/{dataflow['id']}")["referenceDatasets"]
    }
    codes = client.get(f"{API}codelists/NoiseSourceValue/")["codes"]
    return {"updatable": updatable, "NoiseSourceValue": codes}


def open_data(client, releases):
    seen = {"collections": {}}
    folder = "/explore/downloads/2025-2030"
    (totals,) = csv_tables(client.download(f"{folder}/europe/exposure-totals.zip")).values()
    # The totals name their release by the portal's address, so today's code has to build them anew.
    seen["totals"] = {
        " ".join(row[name] for name in ("placeType", "placeCode", "source", "noiseLevel", "measure")): [
            client.without_host(row)[name] for name in ("value", "completeness", "coverage", "release")
        ]
        for row in totals
    }
    for country in sorted({release["country"] for release in releases}):
        for product in ("df1_5-major-roads", "df4_8-major-roads"):
            path = f"{folder}/{country}/{product}.zip"
            offered = client.request("GET", path).status_code != 404
            seen[path] = csv_tables(client.download(path)) if offered else None
    for collection in client.get("/ogc/collections")["collections"]:
        path = f"/ogc/collections/{collection['id']}/items"
        items = client.get(path, crs="http://www.opengis.net/def/crs/EPSG/0/3035")
        seen["collections"][path] = {name: items[name] for name in ("numberMatched", "features")}
    return seen


def csv_tables(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name: list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))
            for name in archive.namelist()
            if name.endswith(".csv")
        }


def pdf_text(content):
    return " ".join(
        word for page in PdfReader(io.BytesIO(content)).pages for word in page.extract_text().split()
    )


def without(fields, *names):
    return {name: value for name, value in fields.items() if name not in names}


def differences(recorded, seen, place=""):
    """Says where `seen` departs from `recorded`. A key that only `seen` has is no difference."""
    if isinstance(recorded, dict) and isinstance(seen, dict):
        for name, value in recorded.items():
            if name in seen:
                yield from differences(value, seen[name], f"{place} > {name}")
            else:
                yield f"{place} > {name} is missing"
    elif isinstance(recorded, list) and isinstance(seen, list):
        if len(recorded) != len(seen):
            yield f"{place} had {len(recorded)} items, and has {len(seen)}: {json.dumps(seen)[:500]}"
        else:
            for index, pair in enumerate(zip(recorded, seen, strict=True)):
                yield from differences(*pair, f"{place} > {index}")
    elif recorded != seen:
        yield f"{place} was {recorded!r}, and is {seen!r}"
