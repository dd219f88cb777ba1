"""The queue, the desk, the feedback and the changes, as their users meet them."""

import re
from datetime import timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from django.utils.html import strip_tags

from reporting.envelopes.models import Release
from reporting.jobs import runner
from reporting.reviews import verbs
from reporting.workflow import checking, releasing
from tests.support.workflow import release

HTMX = {"HX-Request": "true"}


def words(response):
    return " ".join(strip_tags(response.text.replace("<", " <")).split())


def overlap_in(released):
    return released.acceptance.groups.get(code="contours-overlap")


def test_the_queue_lists_the_longest_wait_first_with_a_fixed_number_of_queries(client, people, contour_map):
    client.force_login(people.reviewer)
    with CaptureQueriesContext(connection) as one_release:
        client.get("/review/")
    queries = len(one_release)
    maps = release(people.lead, contour_map())
    Release.objects.filter(pk=maps.pk).update(created_at=timezone.now() - timedelta(days=10))

    with CaptureQueriesContext(connection) as two_releases:
        page = words(client.get("/review/"))
    assert len(two_releases) == queries
    assert page.index("1 week, 3 days Strategic noise maps") < page.index("Noise sources")

    client.force_login(people.lead)
    assert client.get("/review/").status_code == 403
    assert client.get(f"{maps.get_absolute_url()}review/").status_code == 403


def test_a_reviewer_assesses_and_decides_and_only_then_the_country_reads_it(client, people, contour_map):
    released = release(people.lead, contour_map())
    url = released.get_absolute_url()
    assess = f"{url}review/{overlap_in(released).pk}/"
    client.force_login(people.reviewer)

    assert "Say why" in words(client.post(assess, {"verdict": "waived"}, headers=HTMX))
    answer = client.post(assess, {"verdict": "confirmed", "comment": "Remove <b>it</b>."}, headers=HTMX)
    assert "Confirmed by reviewer" in words(answer) and "1 of" in words(answer) and "<b>" not in answer.text
    assert "This is a draft" in words(client.get(f"{url}feedback/"))
    assert "Say what is to be corrected" in words(
        client.post(f"{url}review/", {"decision": "correction-requested"})
    )

    client.force_login(people.lead)
    assert [client.get(url + page).status_code for page in ("feedback/", "feedback/pdf/")] == [403, 403]
    assert client.post(assess, {"verdict": "waived", "comment": "Fine."}).status_code == 403
    assert "Remove &lt;b" not in client.get(f"{released.envelope.get_absolute_url()}changes/").text

    client.force_login(people.reviewer)
    decided = client.post(f"{url}review/", {"decision": "correction-requested", "message": "One overlap."})
    assert decided.url == f"{url}feedback/"

    client.force_login(people.lead)
    feedback = words(client.get(decided.url))
    assert "One overlap. Confirmed findings" in feedback and "Remove &lt;b&gt;it" in feedback
    assert "Remove &lt;b" in client.get(f"{released.envelope.get_absolute_url()}changes/").text


def test_htmx_is_told_of_a_sign_out_and_not_sent_the_sign_in_page(client, db):
    for address in ("/jobs/1/", "/custody/jobs/", "/envelopes/1/releases/1/changes/"):
        assert client.get(address, headers=HTMX).status_code == 401
        assert client.get(address).url.startswith("/accounts/login/")


def test_the_desk_offers_no_decision_until_it_shows_the_acceptance_findings(client, people, contour_map):
    released = release(people.lead, contour_map())
    desk, checks = f"{released.get_absolute_url()}review/", released.envelope.jobs.filter(kind="acceptance")
    client.force_login(people.reviewer)
    checks.update(status="running", ended_at=None)
    released.envelope.releases.update(acceptance=None)
    assert 'name="decision"' not in client.get(desk).text
    assert client.get(f"{desk}checks/").status_code == 204

    checks.update(status="finished", ended_at=timezone.now())
    released.envelope.releases.update(acceptance=released.acceptance)
    assert client.get(f"{desk}checks/").headers["HX-Refresh"] == "true"
    assert 'name="decision"' in client.get(desk).text


def test_deciding_on_a_superseded_release_is_refused_and_the_message_is_kept(client, people, contour_map):
    first = release(people.lead, contour_map())
    release(people.lead, contour_map(exposed=7))
    desk = f"{first.get_absolute_url()}review/"
    client.force_login(people.reviewer)

    page = words(client.post(desk, {"decision": "accepted", "message": "A long text."}))
    assert "No decision was recorded. Release 1 has been superseded." in page
    assert "Your message was not sent: A long text." in page and "Review release 2" in page
    assert "Superseded" in page and "Waiting for review" not in page
    refused = client.post(f"{desk}{overlap_in(first).pk}/", {"verdict": "confirmed"}, follow=True)
    assert "Review the latest release instead" in words(refused)
    assert not first.assessments.exists() and not hasattr(Release.objects.get(pk=first.pk), "review")


def test_the_desk_shows_a_carried_over_waiver_and_the_declaration(client, people, contour_map):
    first = release(people.lead, contour_map())
    verbs.assess(people.reviewer, first, overlap_in(first), "waived", "Too small to matter.")
    second = release(people.lead, contour_map(exposed=7))
    client.force_login(people.reviewer)

    page = words(client.get(f"{second.get_absolute_url()}review/"))
    assert "Carried over from release 1, as the findings are unchanged. Too small to matter." in page
    assert "or come late? Synthetic delivery." in page


def test_changes_show_rows_figures_and_mended_findings(client, people, contour_map):
    first = release(people.lead, contour_map(exposed=1000))
    verbs.assess(people.reviewer, first, overlap_in(first), "confirmed")
    releasing.request_correction(people.reviewer, first, "One overlap.")
    envelope = release(people.lead, contour_map(overlap=False, exposed=1250)).envelope
    client.force_login(people.lead)

    checking.validate(people.lead, envelope)
    runner.run_all()
    for address in ("releases/2/changes/", "releases/1/changes/?with=2", "changes/?with=1"):
        page = words(client.get(envelope.get_absolute_url() + address))
        assert "exposedPeople from 1000 to 1250" in page
        assert "Lden 55-59 dB 1,000 1,250 +250" in page
        assert "Lden 70-74 dB 0.004 none \N{MINUS SIGN}0.004" in page
        assert "Unchanged: Agglomerations, Major roads, Major railways." in page
        assert re.search("Findings confirmed in release 1 Contours overlap .* Mended", page)
    assert client.get(f"{envelope.get_absolute_url()}changes/?with=x").status_code == 404
