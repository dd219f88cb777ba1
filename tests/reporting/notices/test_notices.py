from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile

from reporting.envelopes.models import StoredFile
from reporting.notices import tasks
from reporting.notices.models import Message
from reporting.notices.notifying import remind_of_deadlines
from reporting.notices.verbs import post_message
from reporting.workflow import releasing
from tests.support.workflow import envelope_of, release


def topics(user):
    return sorted(user.notices.values_list("topic", flat=True))


def test_jobs_releases_and_decisions_reach_those_concerned_once(people, airports, mailoutbox):
    airports.sources(people.reporter, "LOWS")
    made = release(people.lead, airports.sources(people.reporter, "LOWW"))
    releasing.request_correction(people.reviewer, made, "Add Graz.")
    assert topics(people.reporter) == ["import", "import", "release", "request_correction", "validate"]
    assert (topics(people.reviewer), topics(people.foreigner)) == (["release"], [])

    tasks.mail()
    tasks.mail()
    letters = {letter.to[0]: letter.body for letter in mailoutbox}
    assert len(mailoutbox) == len(letters) == 3
    assert "Add Graz." in letters[people.lead.email]
    assert f"{made.get_absolute_url()}review/" in letters[people.reviewer.email]


def test_a_deadline_is_announced_thirty_seven_and_one_days_ahead(people):
    deadline = envelope_of("df4_8").obligation.deadline
    for days in (31, 30, 29, 7, 1, 0, -1):
        remind_of_deadlines(deadline - timedelta(days=days))
    said = [notice.text.partition(",")[0] for notice in people.lead.notices.order_by("pk")]
    assert said == ["The deadline is in 30 days", "The deadline is in 7 days", "The deadline is tomorrow"]


def test_a_thread_and_its_attachments_stay_between_the_country_and_the_reviewers(people):
    message = post_message(
        people.lead, envelope_of("df1_5"), "Is this right?", [ContentFile(b"x", "plan.pdf")]
    )
    assert list(Message.objects.visible_to(people.reviewer)) == [message]
    assert StoredFile.objects.visible_to(people.reviewer).get().name == "plan.pdf"
    assert (topics(people.reviewer), topics(people.lead)) == (["post_message"], [])
    assert not Message.objects.visible_to(people.foreigner)
    with pytest.raises(PermissionDenied):
        post_message(people.observer, message.envelope, "Hello")


def test_a_message_leads_from_the_reviewers_notices_to_the_thread(people, client):
    thread = f"{envelope_of('df1_5').get_absolute_url()}messages/"
    client.force_login(people.lead)
    client.post(thread, {"text": "<b>Is this right?", "files": [ContentFile(b"x", "plan.pdf")]})
    client.force_login(people.reviewer)
    assert "Wrote a message" in client.get("/notices/").text
    page = client.get(f"/notices/{people.reviewer.notices.get().pk}/", follow=True).text
    assert "&lt;b&gt;Is this right?" in page
    assert "plan.pdf" in page
    assert not people.reviewer.notices.unread()
