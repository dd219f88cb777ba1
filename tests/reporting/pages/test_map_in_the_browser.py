"""From a finding to its place on the map, and on to the feedback PDF."""

import math
import re
from io import BytesIO

import shapely
from PIL import Image, ImageColor
from playwright.sync_api import expect
from pypdf import PdfReader

from reporting.maps.palette import COLOURS
from tests.support.contour_maps import AIRPORT, LDEN, OVERLAP, SLUG, square
from tests.support.placed_findings import add_group, case_of
from tests.support.portal import wait_for
from tests.support.workflow import release


def level_shown(the_map, right):
    """The band nearest in colour to what lies between any hatching, so far right of the map's centre."""
    picture = Image.open(BytesIO(the_map.screenshot())).convert("RGB")
    x, y = picture.width // 2 + right, picture.height // 2
    _, pixel = max(picture.crop((x - 4, y - 4, x + 5, y + 5)).getcolors())
    return min(COLOURS, key=lambda level: math.dist(pixel, ImageColor.getrgb(COLOURS[level])))


def test_a_finding_is_followed_to_the_map_and_on_to_the_feedback(portal, page, people, contour_map):
    released = release(people.lead, contour_map())
    portal.sign_in(page, people.reviewer)
    page.goto(f"{released.get_absolute_url()}report/")

    page.locator(".finding", has_text="contours-overlap").get_by_role("link", name="Show on map").click()
    the_map = page.get_by_role("application", name="Map")
    expect(page.locator(".map-callout")).to_contain_text("3,600")
    expect(the_map).to_have_attribute("data-centre", "{} {}".format(*OVERLAP))
    wait_for(lambda: level_shown(the_map, 10) == 70, "the stray square to be drawn")
    assert level_shown(the_map, 60) == 55

    the_map.press("Escape")
    the_map.press("ArrowLeft")
    expect(the_map).not_to_have_attribute("data-centre", "{} {}".format(*OVERLAP))
    the_map.press("Enter")
    expect(page.locator(".map-callout")).to_contain_text(re.compile(r"Lden\s*55-59 dB"))

    page.get_by_text("Lnight", exact=True).first.click()
    expect(page.locator(".map-legend")).to_contain_text("Noise contours, Lnight")
    expect(page.get_by_role("heading", name="People exposed, Lnight")).to_be_visible()

    page.get_by_role("link", name="Review", exact=True).click()
    card = page.locator(".finding", has_text="contours-overlap")
    card.get_by_label("Comment").fill("Remove the stray square.")
    expect(the_map).to_have_attribute("aria-busy", "false")
    card.get_by_role("link", name="Show on map").click()  # moves the desk's own map, and keeps what was typed
    expect(the_map).to_have_attribute("data-centre", "{} {}".format(*OVERLAP))
    card.get_by_role("button", name="Confirm").click()
    expect(card).to_contain_text("Confirmed by reviewer")
    page.get_by_label("Message to the reporters").fill("Two bands overlap.")
    page.get_by_role("button", name="Request a correction").click()

    with page.expect_download() as download:
        page.get_by_role("link", name="Download the PDF").click()
    text = " ".join(sheet.extract_text() for sheet in PdfReader(download.value.path()).pages)
    assert "Two bands overlap." in text and "Remove the stray square." in text
    assert "{} {}".format(*OVERLAP) in text


def test_patches_are_drawn_unasked_and_each_place_can_be_visited(portal, page, people, contour_map):
    released = release(people.lead, contour_map())
    west, east = (AIRPORT[0] - 1400, AIRPORT[1]), (AIRPORT[0] + 1400, AIRPORT[1] + 1000)
    patches = shapely.MultiPolygon([square(west, 300), square(east, 500)])
    spots = shapely.MultiPoint([(x, y - 1500) for x, y in (west, east)])
    where = {"dataset": f"df4_8/{SLUG}", "table": LDEN}
    add_group(released.acceptance, "contours-overlap", [case_of(patches, "Two patches.")], **where)
    add_group(released.acceptance, "geometry-invalid", [case_of(spots, "Two spots.")], **where)
    portal.sign_in(page, people.reviewer)
    page.goto(f"{released.get_absolute_url()}map/{SLUG}/")
    the_map, callout = page.get_by_role("application", name="Map"), page.locator(".map-callout")

    def expect_centre(x, y):
        expect(the_map).to_have_attribute("data-centre", f"{x} {y}")

    expect(the_map).to_have_attribute("data-patches", "4")  # the stray square is still too small
    page.locator(".places", has_text="Contours overlap").last.locator("summary").click()
    page.get_by_role("button", name="Two patches.").click()
    expect_centre(AIRPORT[0] + 50, AIRPORT[1] + 550)
    callout.get_by_role("button", name="Go through the places").click()
    expect_centre(*east)  # the larger
    callout.get_by_role("button", name="Next place").click()
    expect_centre(*west)

    the_map.press("Escape")
    expect(callout).to_be_empty()
    the_map.click()
    expect(callout).to_contain_text(re.compile("Two patches.*2 of 2"))

    callout.get_by_role("button", name="Next", exact=True).click()
    expect(callout).to_contain_text("Two spots.")
    expect_centre(AIRPORT[0], AIRPORT[1] - 1000)
