"""What a page says and keeps when its own requests fail."""

from playwright.sync_api import expect

from reporting.jobs.models import Job
from tests.support.portal import wait_for
from tests.support.workflow import release


def forget_provoked_errors(page):
    page.errors[:] = [e for e in page.errors if not e.startswith(("Failed to load resource", "htmx:"))]


def test_the_desk_says_what_failed_and_keeps_the_comment(portal, page, people, contour_map):
    release(people.lead, contour_map())
    released = release(people.lead, contour_map(exposed=7))
    portal.sign_in(page, people.reviewer)
    page.route("**/changes/", lambda route: route.fulfill(status=500))
    page.goto(f"{released.get_absolute_url()}review/")
    expect(page.get_by_role("alert")).to_contain_text("The comparison could not be loaded.")
    expect(page.get_by_text("Comparing with")).to_have_count(0)
    expect(page.get_by_role("application", name="Map")).to_have_attribute("aria-busy", "false")

    card = page.locator(".finding", has_text="contours-overlap")
    expect(card.get_by_role("cell", name="3,600 m²", exact=True)).to_be_visible()
    confirm, comment = card.get_by_role("button", name="Confirm"), card.get_by_label("Comment")
    comment.fill("Remove the stray square.")
    comment.evaluate("box => box.style.height = '9rem'")  # as resizing does
    page.route("**/review/*/", lambda route: route.abort(), times=1)
    confirm.click()
    expect(card.get_by_role("alert")).to_contain_text("Not saved. The portal did not answer.")

    page.context.clear_cookies(name="sessionid")
    confirm.click()
    expect(card.get_by_role("alert")).to_contain_text("Not saved. You have been signed out.")

    portal.sign_in(page, people.reviewer)
    page.context.add_cookies(
        [{"name": "csrftoken", "value": "n" * 32, "url": portal.url}]
    )  # as the form does
    confirm.click()
    expect(card.get_by_role("status")).to_contain_text("Remove the stray square.")
    expect(card.get_by_role("alert")).to_have_count(0)
    forget_provoked_errors(page)


def test_polls_and_refreshes_try_again_before_they_complain(portal, page, people, contour_map):
    contour_map()
    portal.sign_in(page, people.custodian)
    page.set_viewport_size({"width": 390, "height": 800})
    page.clock.install()
    page.goto("/custody/jobs/")
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 1"))
    table, alert = page.get_by_role("region", name="Jobs"), page.get_by_role("alert")

    page.evaluate("addEventListener('htmx:before:request', () => window.poll = 'sent')")
    page.evaluate("addEventListener('htmx:finally:request', () => window.poll = 'ended')")

    def poll():
        page.evaluate("window.poll = null")
        wait_for(lambda: page.clock.run_for(1000) or page.evaluate("poll"), "a poll", seconds=10)
        wait_for(lambda: page.evaluate("poll") == "ended", "its answer", seconds=10)

    link = table.get_by_role("link").first
    link.focus()
    table.evaluate("table => table.scrollLeft = 60")
    Job.objects.update(title="Renamed")
    poll()
    expect(table).to_contain_text("Renamed")
    expect(link).to_be_focused()
    assert table.evaluate("table => table.scrollLeft") == 60

    page.route("**/jobs/", lambda route: route.fulfill(status=502))
    for notices in (0, 0, 1):
        poll()
        assert alert.count() == notices
    page.unroute("**/jobs/")
    poll()
    expect(alert).to_have_count(0)

    page.goto("/custody/")
    tries = []
    page.route("**/custody/", lambda route: (tries.append(route), route.abort()))
    page.evaluate("document.dispatchEvent(new Event('job-changed'))")
    wait_for(lambda: page.clock.run_for(1000) or alert.count(), "the refresh to give up", seconds=10)
    expect(alert).to_contain_text("This page is out of date.")
    assert len(tries) == 4
    forget_provoked_errors(page)
