"""Pages are addressed by the names of their routes."""

import re

import pytest
from django.conf import settings
from django.urls import NoReverseMatch, resolve

from reporting.envelopes.addresses import page_url
from reporting.envelopes.models import Envelope, Release
from reporting.envelopes.versions import Version
from reporting.pages import urls

ENVELOPE = Envelope(pk=7)
RELEASE = Release(envelope=ENVELOPE, number=2)


def test_every_page_has_a_name():
    patterns = [pattern for included in urls.urlpatterns for pattern in included.url_patterns]
    assert [str(pattern.pattern) for pattern in patterns if not pattern.name] == []


@pytest.mark.parametrize(
    ("subject", "home"),
    [
        (ENVELOPE, "/envelopes/7/"),
        (Version(ENVELOPE), "/envelopes/7/"),
        (RELEASE, "/envelopes/7/releases/2/"),
        (Version(ENVELOPE, RELEASE), "/envelopes/7/releases/2/"),
    ],
    ids=["envelope", "draft", "release", "released version"],
)
def test_one_name_leads_to_the_page_of_a_draft_or_a_release(subject, home):
    assert subject.get_absolute_url() == home
    assert page_url(subject, "maps:page") == f"{home}map/"
    assert page_url(subject, "maps:page", slug="major-roads") == f"{home}map/major-roads/"


def test_a_release_has_no_address_for_a_page_of_the_draft():
    with pytest.raises(NoReverseMatch):
        page_url(RELEASE, "pages:declaration")


def test_every_page_url_in_a_template_names_a_route_with_its_parameters():
    """Also those in branches that no other test renders."""
    text = "".join(path.read_text() for path in (settings.ASSETS_DIR / "templates").rglob("*.html"))
    tags = set(re.findall(r"\{% page_url \S+ '(\S+)'(.*?)%\}", text))
    assert tags
    for route, arguments in tags:
        parameters = dict.fromkeys(re.findall(r"(\w+)=", arguments), 1)
        try:
            address = page_url(ENVELOPE, route, **parameters)
        except NoReverseMatch:
            address = page_url(RELEASE, route, **parameters)
        assert resolve(address).view_name == route


def test_a_released_table_and_its_row_offer_no_address_of_the_draft(lead, released_sources):
    table = page_url(released_sources, "pages:table", slug="major-airports", name="MajorAirportSource")
    page = lead.read(table)
    assert "delete/" not in page
    row = re.search(rf'href="({table}\d+/)"', page)[1]
    assert "<h2>Row 1 of MajorAirportSource</h2>" in lead.read(row)
