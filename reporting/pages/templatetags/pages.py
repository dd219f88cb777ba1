"""`{% load pages %}`: addresses, navigation, the envelope's header, badges and a table's cells."""

from typing import Any

from django import template
from django.template import Context
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from dataflows.catalogue import DATASETS
from dataflows.plurals import counted
from dataflows.schema.datasets import DatasetSchema
from dataflows.writers import sources_of
from reporting.accounts.models import User
from reporting.envelopes.addresses import page_url, row_url
from reporting.envelopes.models import Envelope
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.jobs.verbs import may_manage
from reporting.notices.models import Notice
from reporting.pages.finding_values import quantity
from reporting.pages.grid import ShownRow
from reporting.workflow.exporting import EXPORT_JOB
from validation.models import Finding, FindingGroup
from validation.repair.outcome import RepairOutcome
from validation.repair.presenting import by_table

UNFOLDED_TABLES = 2  # in a repair's outcome: the Lden and Lnight contours of one source

register = template.Library()
register.simple_tag(page_url)
register.simple_tag(row_url)
register.filter(quantity)

NavigationLink = tuple[str, str, bool]  # label, address, and whether the page is there


@register.simple_tag(takes_context=True)
def navigation(context: Context) -> list[NavigationLink]:
    """Return the links of the masthead that suit the user's roles."""
    user, request = context.get("user"), context.get("request")  # the page of a server error has neither
    routes = {}
    if isinstance(user, User):
        if user.is_reporter:
            routes["My dataflows"] = "pages:dataflows"
        if user.spans_countries:
            routes |= {"Review queue": "reviews:queue", "Status board": "custody:board"}
        if user.is_custodian:
            routes["Custody"] = "custody:deadlines"
    routes |= {"EU noise data": "public:map", "Help": "pages:help"}
    path = request.path if request else ""
    links = {label: reverse(route) for label, route in routes.items()}
    return [(label, url, path.startswith(url)) for label, url in links.items()]


@register.simple_tag
def unread_notices(user: User) -> int:
    return Notice.objects.visible_to(user).unread().count()


@register.simple_tag(takes_context=True)
def shown_version(context: Context) -> Version:
    """Return the page's version, or for a page of the whole envelope the latest that the user may see."""
    if version := context.get("version"):
        return version
    envelope = context["envelope"]
    release = None if envelope.draft_visible_to(context["user"]) else envelope.latest_release()
    return Version.of(release) if release else Version(envelope)


@register.inclusion_tag("parts/envelope_header.html", takes_context=True)
def envelope_header(context: Context) -> dict[str, Any]:
    """Render an envelope's title, status, menu of versions and tabs."""
    user = context["user"]
    version = shown_version(context)
    envelope, release = version.envelope, version.release
    releases = list(envelope.releases.order_by("-number"))
    latest = releases[0] if releases else None
    drafts = [Version(envelope)] if envelope.draft_visible_to(user) else []
    superseded = release is not None and release != latest
    status = release.status if release else envelope.status
    waits_in_vain = superseded and status == Envelope.Status.RELEASED
    return {
        "envelope": envelope,
        "version": version,
        "versions": [*drafts, *map(Version.of, releases)],
        "status": None if waits_in_vain else status,
        "status_of": None if release else latest,
        "superseded": superseded,
        "tabs": _tabs(user, version, context["request"].path),
    }


def _tabs(user: User, version: Version, path: str) -> list[NavigationLink]:
    envelope, release = version.envelope, version.release
    tabs = {}
    if release or envelope.draft_visible_to(user):
        tabs = {"Overview": version.get_absolute_url(), "Report": page_url(version, "pages:report")}
        if any(schema.is_spatial for schema in envelope.schema.datasets):
            tabs["Map"] = page_url(version, "maps:page")
        tabs["Changes"] = page_url(version, "reviews:changes")
    if release and envelope.reviewable_by(user):
        tabs["Review"] = page_url(version, "reviews:desk")
    if release and hasattr(release, "review"):
        tabs["Feedback"] = page_url(version, "reviews:feedback")
    tabs |= {"Messages": page_url(envelope, "notices:thread"), "History": page_url(envelope, "pages:history")}
    if envelope.draft_visible_to(user):
        tabs["Team"] = page_url(envelope, "accounts:team")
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
def dataset_help_url(name: str) -> str:
    """Return the address of the help on a dataset, which is given by its full name."""
    schema = DATASETS[name]
    return reverse("pages:help-dataset", args=[schema.dataflow, schema.slug])


@register.filter
def is_export(job: Job) -> bool:
    return job.kind == EXPORT_JOB.name


@register.filter
def manageable_by(job: Job, user: User) -> bool:
    return may_manage(user, job)


@register.simple_tag
def map_url(version: Version, group: FindingGroup, finding: Finding) -> str:
    """Return the address of a finding on the map, or "" if it has no place there."""
    schema = DATASETS.get(group.dataset)
    if not (finding.location and schema and schema.is_spatial):
        return ""
    return page_url(version, "maps:page", slug=schema.slug) + f"?finding={finding.pk}"


@register.simple_tag
def level_counts(levels: dict[str, int]) -> str:
    """Render a badge with the number of findings for each level."""
    badges = ((level.lower(), counted(count, level.lower())) for level, count in levels.items())
    return format_html_join(" ", '<span class="badge {}">{}</span>', badges)


@register.inclusion_tag("parts/templates.html")
def template_links(schema: DatasetSchema, envelope: Envelope | None = None) -> dict[str, Any]:
    """Render the links to a dataset's blank templates, and for an envelope to its exposure workbook."""
    workbook, geopackage, csv_files = (
        reverse("pages:template", args=[schema.dataflow, schema.slug, extension])
        for extension in ("xlsx", "gpkg", "zip")
    )
    cycle = f"cycle={envelope.obligation.cycle.first_year}" if envelope else ""
    links = {"Excel workbook": workbook, "GeoPackage": f"{geopackage}?{cycle}"}
    if any(len(table.geometry_columns()) > 1 for table in schema.tables):
        links["GeoPackage for isolines"] = f"{geopackage}?lines&{cycle}"
    links["CSV files"] = csv_files
    return {"links": links, "schema": schema, "envelope": envelope if sources_of(schema) else None}


@register.inclusion_tag("parts/repair_outcome.html")
def repair_outcome(outcome: RepairOutcome) -> dict[str, Any]:
    """Render what a repair changes in each table, and what it leaves."""
    return {"tables": by_table(outcome), "left": outcome.left, "unfolded": UNFOLDED_TABLES}


@register.filter
def cells(shown: ShownRow) -> str:
    """Render the cells of a table's row."""
    return SafeString("".join(cell.html() for cell in shown.cells))


@register.filter
def attname(shown: ShownRow, name: str) -> str:
    """Return the attribute name of the row's column that has this official name."""
    return next((cell.column.attname for cell in shown.cells if cell.column.name == name), "")
