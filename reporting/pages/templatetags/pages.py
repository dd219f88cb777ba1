"""`{% load pages %}`: navigation, the envelope's header, badges, and the links of a finding."""

from typing import Any

from django import template
from django.template import Context
from django.utils.html import format_html, format_html_join

from dataflows.catalogue import DATASETS
from dataflows.schema.datasets import DatasetSchema
from dataflows.writers import sources_of
from reporting.accounts.models import User
from reporting.envelopes.addresses import row_url
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.verbs import may_manage
from reporting.notices.models import Notice
from reporting.pages.grid import ShownRow
from validation.models import Finding, FindingGroup

register = template.Library()
register.simple_tag(row_url)

NavigationLink = tuple[str, str, bool]  # label, address, and whether the page is there


@register.simple_tag(takes_context=True)
def navigation(context: Context) -> list[NavigationLink]:
    user, request = context.get("user"), context.get("request")  # the page of a server error has neither
    links = {}
    if isinstance(user, User):
        if user.is_reporter:
            links["My dataflows"] = "/envelopes/"
        if user.spans_countries:
            links |= {"Review queue": "/review/", "Status board": "/board/"}
        if user.is_custodian:
            links["Custody"] = "/custody/"
    links |= {"EU noise data": "/explore/", "Help": "/help/"}
    return [(label, url, bool(request and request.path.startswith(url))) for label, url in links.items()]


@register.simple_tag
def unread_notices(user: User) -> int:
    return Notice.objects.visible_to(user).unread().count()


@register.simple_tag(takes_context=True)
def shown_version(context: Context) -> Version:
    """The page's version. For a page of the whole envelope, the latest that the user may see."""
    if version := context.get("version"):
        return version
    envelope = context["envelope"]
    release = None if envelope.draft_visible_to(context["user"]) else envelope.latest_release()
    return Version.of(release) if release else Version(envelope)


@register.inclusion_tag("parts/envelope_header.html", takes_context=True)
def envelope_header(context: Context) -> dict[str, Any]:
    user, version = context["user"], shown_version(context)
    envelope, release = version.envelope, version.release
    releases = list(envelope.releases.order_by("-number"))
    drafts = [Version(envelope)] if envelope.draft_visible_to(user) else []
    return {
        "envelope": envelope,
        "version": version,
        "versions": [*drafts, *map(Version.of, releases)],
        "status": release.status if release else envelope.status,
        "status_of": None if release else next(iter(releases), None),
        "superseded": release and release != releases[0],
        "tabs": _tabs(user, version, context["request"].path),
    }


def _tabs(user: User, version: Version, path: str) -> list[NavigationLink]:
    envelope, release = version.envelope, version.release
    here, home = version.get_absolute_url(), envelope.get_absolute_url()
    tabs = {}
    if release or envelope.draft_visible_to(user):
        tabs = {"Overview": here, "Report": f"{here}report/"}
        if any(schema.is_spatial for schema in envelope.schema.datasets):
            tabs["Map"] = f"{here}map/"
        tabs["Changes"] = f"{here}changes/"
    if release and envelope.reviewable_by(user):
        tabs["Review"] = f"{here}review/"
    if release and hasattr(release, "review"):
        tabs["Feedback"] = f"{here}feedback/"
    tabs |= {"Messages": f"{home}messages/", "History": f"{home}history/"}
    if envelope.draft_visible_to(user):
        tabs["Team"] = f"{home}team/"
    current = next((label for label, url in reversed(tabs.items()) if path.startswith(url)), None)
    return [(label, url, label == current) for label, url in tabs.items()]


@register.simple_tag
def level_badge(level: str) -> str:
    return format_html('<span class="badge {}">{}</span>', level.lower(), level.title())


@register.simple_tag
def status_badge(status: str) -> str:
    return format_html('<span class="badge {}">{}</span>', status, Envelope.Status(status).label)


@register.filter
def dataset_title(name: str) -> str:
    return DATASETS[name].title


@register.filter
def manageable_by(job: Job, user: User) -> bool:
    return may_manage(user, job)


@register.simple_tag
def map_url(version: Version, group: FindingGroup, finding: Finding) -> str:
    schema = DATASETS.get(group.dataset)
    if not (finding.location and schema and schema.is_spatial):
        return ""
    return f"{version.get_absolute_url()}map/{schema.slug}/?finding={finding.pk}"


@register.simple_tag
def level_counts(levels: dict[str, int]) -> str:
    counted = ((level.lower(), f"{n:,}", level.lower(), "s" * (n != 1)) for level, n in levels.items())
    return format_html_join(" ", '<span class="badge {}">{} {}{}</span>', counted)


@register.inclusion_tag("parts/templates.html")
def template_links(schema: DatasetSchema, envelope: Envelope | None = None) -> dict[str, Any]:
    """Blank templates, and for an envelope the exposure workbook too."""
    url = f"/help/{schema.name}/template"
    cycle = f"cycle={envelope.obligation.cycle.first_year}" if envelope else ""
    links = {"Excel workbook": f"{url}.xlsx", "GeoPackage": f"{url}.gpkg?{cycle}"}
    if any(len(table.geometry_columns()) > 1 for table in schema.tables):
        links["GeoPackage for isolines"] = f"{url}.gpkg?lines&{cycle}"
    links["CSV files"] = f"{url}.zip"
    return {"links": links, "schema": schema, "envelope": envelope if sources_of(schema) else None}


@register.filter
def cells(record: ShownRow) -> str:
    return format_html_join("", "{}", ((cell.html(),) for cell in record.cells))


@register.filter
def attname(record: ShownRow, name: str) -> str:
    return next((cell.column.attname for cell in record.cells if cell.column.name == name), "")
