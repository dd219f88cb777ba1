"""From upload to acceptance through the API, against a real web server and worker."""

import hashlib
from io import BytesIO

from pypdf import PdfReader

from tests.support.api import Script


def rules_in(report, *levels):
    return {group["rule"] for group in report["findings"] if group["level"] in levels}


def test_a_country_delivers_is_sent_back_and_is_accepted(portal, people, airports):
    lead, reviewer = Script(people.lead, url=portal.url), Script(people.reviewer, url=portal.url)
    sources, maps = lead.envelope("df1_5"), lead.envelope("df4_8")
    lead.finished(lead.upload(sources, airports.source_file("LOWS")))
    lead.release(sources)

    lead.finished(lead.upload(maps, airports.map_file("LOWW")))
    lead.post(maps["links"]["declaration"], {"reason": "Synthetic delivery."})
    lead.finished(lead.post(maps["links"]["validation"]))
    refusal = lead.post(maps["links"]["releases"], status=409)
    assert refusal["code"] == "blocked"
    assert "LOWW" in refusal["message"]
    blockers = rules_in(lead.get(maps["links"]["report"]), "BLOCKER")
    assert {blocker["rule"] for blocker in refusal["blockers"]} == blockers

    lead.finished(lead.upload(sources, airports.source_file("LOWW"), "&mode=replace"))
    lead.release(sources)
    first = lead.release(maps)
    [waiting] = reviewer.all("releases/?awaiting_review=true&dataflow=df4_8")
    assert waiting["url"] == first["url"]
    reviewer.post(first["links"]["review"], {"decision": "correction-requested", "message": "Too few."})
    assert lead.get(first["url"])["review"]["message"] == "Too few."

    corrected = airports.map_file("LOWW", people=200)
    lead.finished(lead.upload(maps, corrected, "&mode=replace"))
    second = lead.release(maps)
    reviewer.post(second["links"]["review"], {"decision": "accepted"})

    assert lead.get(maps["url"])["status"] == "accepted"
    receipt = PdfReader(BytesIO(lead.download(second["links"]["receipt"]))).pages[0].extract_text()
    assert hashlib.sha256(corrected.read_bytes()).hexdigest() in receipt
    history = [entry["action"] for entry in reviewer.all(maps["links"]["history"])]
    assert history == ["accept", "release", "request_correction", "release"]
