"""The main pages under axe-core, and the way to a release by keyboard alone."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from reporting.workflow import checking
from tests.support.synthetic import write_file
from tests.support.workflow import finished, release

PHONE = {"width": 390, "height": 800}


def violations(page, *addresses):
    found = []
    for address in addresses:
        assert page.goto(address).ok, address
        expect(page.locator("[aria-busy=true], [hx-trigger=load]")).to_have_count(0)
        found += [
            (address, violation["id"], violation["nodes"][0]["html"])
            for violation in Axe().run(page).response["violations"]
            if violation["impact"] in ("serious", "critical")
        ]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append((address, "wider than the screen"))
    return found


def test_the_portals_pages_have_no_serious_violation(portal, page, people, contour_map):
    page.set_content("<input>")
    assert "label" in [violation["id"] for violation in Axe().run(page).response["violations"]]  # axe works
    released = release(people.lead, contour_map()).get_absolute_url()
    envelope = contour_map(exposed=7)
    finished(checking.validate(people.lead, envelope))
    draft = envelope.get_absolute_url()
    dataset = f"{draft}datasets/major-airports/"
    table = f"{dataset}tables/ExposureValue/"

    found = violations(page, "/accounts/login/", "/help/df1_5/major-airports/")
    portal.sign_in(page, people.reviewer)
    found += violations(page, "/review/", f"{released}review/", f"{released}feedback/")
    portal.sign_in(page, people.custodian)
    found += violations(page, "/board/", "/custody/", "/custody/people/")
    portal.sign_in(page, people.lead)
    found += violations(page, dataset, table, f"{table}new/", f"{draft}declaration/", f"{draft}release/")
    page.set_viewport_size(PHONE)
    tabs = ("", "report/", "map/major-airports/", "changes/", "messages/")
    found += violations(page, "/envelopes/", *(draft + tab for tab in tabs))
    assert found == []


def test_a_repair_is_one_accessible_click_and_the_page_follows_it(portal, page, people, crossed_map):
    dataset = f"{crossed_map.get_absolute_url()}datasets/major-roads/"
    portal.sign_in(page, people.lead)
    page.set_viewport_size(PHONE)
    found = violations(page, f"{crossed_map.get_absolute_url()}report/")
    page.get_by_role("button", name="Repair geometries").click()
    expect(page.get_by_role("button", name="Undo the repair")).to_be_visible()
    expect(page.get_by_text("acceptance checks are included")).to_be_visible()
    assert found + violations(page, dataset) == []


def test_the_public_pages_have_no_serious_violation(portal, page, austria):
    pages = ("", "exposure/", "plans/", "deliveries/", "downloads/", f"releases/{austria.pk}/")
    assert violations(page, *(f"/explore/{name}" for name in pages)) == []


def test_a_release_is_made_by_keyboard_alone(portal, page, people, tmp_path):
    def reach(target):
        expect(target := target.first).to_be_visible()
        page.wait_for_load_state()
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError(f"Tab does not reach {target}")

    def enter(name, role="link"):
        reach(page.get_by_role(role, name=name))
        page.keyboard.press("Enter")

    portal.sign_in(page, people.lead)
    page.goto("/envelopes/")
    enter("Noise sources")
    enter("Major airports")
    reach(page.get_by_label("Drop a file here"))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    chooser.value.set_files(write_file(tmp_path, "df1_5/major-airports"))
    enter("Read the report")
    enter("Go on to declare")
    for label in ("What differs", "Why has it changed"):
        reach(page.get_by_label(label))
        page.keyboard.type("All is new.")
    enter("Save the declaration", "button")
    expect(page.get_by_role("heading", name="Ready to release")).to_be_visible()
    enter("Release", "button")
    expect(page.get_by_role("heading", name="Release 1 is made")).to_be_visible()
