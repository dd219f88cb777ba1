"""The public pages, but for that of exposure."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page

from dataflows.catalogue import DATAFLOWS
from dataflows.models.df7_10 import PLANS
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.maps import tiles
from reporting.pages.figure_tables import FigureLine, FigureTable, ShownFigure
from reporting.pages.forms.maps import PointForm
from reporting.pages.helpers import page_of
from reporting.pages.public_frame import choice, published_cycle_of, show
from reporting.public import downloads, europe_map, inspire, plans
from reporting.public.database import MAPS, PublishedCycle, open_data, published, revision_of, successors
from reporting.public.downloads import EUROPE, FORMATS, SCHEMAS, Download
from reporting.public.exposure import europe
from reporting.public.layers import EuropeLayer
from reporting.public.models import DownloadFile
from reporting.public.totals import PEOPLE, SOURCES
from vocabularies.bands import INDICATORS
from vocabularies.countries import COUNTRIES


@open_data
def map_page(request: HttpRequest) -> HttpResponse:
    published_cycle = published_cycle_of(request)
    whole, releases = europe(published_cycle), published_cycle.releases(MAPS)
    panels = []
    for code in europe_map.CONTOURS:
        source = SOURCES[code]
        total = whole.total(source)
        lines = [
            FigureLine(c.name, c.total(source), release=releases.get(c.code), note=c.code)
            for c in whole.members
        ]
        if (
            code in ("road", "rail", "air", "industry")
            or total.figures
            or europe_map.members_of(published_cycle, f"{code}-Lden")
        ):
            for indicator in INDICATORS:
                key = PEOPLE, indicator
                given = (line for line in lines if key in line.total.figures)
                ranked = sorted(given, key=lambda line: -line.total.figures[key])
                panels.append(
                    (code, source, indicator, ShownFigure(total, key), FigureTable("", [key], ranked))
                )
    return show(request, "map", published_cycle, {"panels": panels})


@open_data
@gzip_page
def map_layers(request: HttpRequest) -> HttpResponse:
    return JsonResponse(europe_map.describe(published_cycle_of(request)))


@open_data
@gzip_page
def map_tile(request: HttpRequest, cycle: str, name: str, zoom: int, x: int, y: int) -> HttpResponse:
    members = europe_map.members_of(PublishedCycle.named(request.user, cycle), name)
    return tiles.tile_response(request, [(m.revision, m.table) for m in members], name, zoom, x, y)


@open_data
def point(request: HttpRequest) -> HttpResponse:
    form, published_cycle = PointForm(request.GET), published_cycle_of(request)
    if not form.is_valid():
        return JsonResponse({"errors": form.errors}, status=400)
    x, y, reach = (form.cleaned_data[name] or 0 for name in ("x", "y", "reach"))
    things = europe_map.identify(published_cycle, x, y, min(reach, 5000))
    return JsonResponse({"bands": list(europe_map.bands_at(published_cycle, x, y)), "things": list(things)})


@open_data
def plan_list(request: HttpRequest) -> HttpResponse:
    published_cycle, country = published_cycle_of(request), choice(request, "country", ["", *COUNTRIES])
    page = page_of(request, plans.all_plans(published_cycle, country), 24)
    summaries = [
        plans.Summary(published_cycle, release, plans.plans_in(release).get(pk=pk)) for release, pk in page
    ]
    return show(request, "plans", published_cycle, {"page": page, "summaries": summaries, "country": country})


@open_data
def plan(request: HttpRequest, pk: int, row: int) -> HttpResponse:
    release = get_object_or_404(published(request.user), pk=pk, envelope__dataflow__in=PLANS)
    published_cycle = PublishedCycle(request.user, release.envelope.obligation.cycle)
    summary = plans.Summary(published_cycle, release, get_object_or_404(plans.plans_in(release), pk=row))
    return show(request, "plan", published_cycle, {"summary": summary, "release": release}, tab="plans")


@open_data
def deliveries(request: HttpRequest) -> HttpResponse:
    published_cycle = published_cycle_of(request)
    rows = [
        (c, [published_cycle.releases(dataflow).get(code) for dataflow in DATAFLOWS])
        for code, c in COUNTRIES.items()
    ]
    context = {
        "dataflows": DATAFLOWS.values(),
        "rows": [row for row in rows if any(row[1])],
        "absent": [country for country, releases in rows if not any(releases)],
    }
    return show(request, "deliveries", published_cycle, context)


def _products(available: Iterable[Download]) -> list[dict[str, Any]]:
    available = list(available)
    sizes = dict(
        DownloadFile.objects.filter(key__in=[download.key for download in available]).values_list(
            "key", "size"
        )
    )
    products = []
    for schema, group in groupby(available, lambda download: download.schema):
        files = [(download, FORMATS[download.format], sizes.get(download.key)) for download in group]
        product = {"schema": schema, "files": files, "releases": files[0][0].releases}
        products.append(product | {"dataflow": DATAFLOWS.get(schema.dataflow, "Compiled by the portal")})
    return products


@open_data
def release(request: HttpRequest, pk: int) -> HttpResponse:
    # Files and articles keep their links after the country has delivered again.
    found = published(request.user).filter(pk=pk).first() or get_object_or_404(successors(request.user, pk))
    envelope = found.envelope
    published_cycle = PublishedCycle(request.user, envelope.obligation.cycle)
    available = (
        download for download in Download.all(published_cycle, envelope.country) if found in download.releases
    )
    products = _products(available)
    for product in products:
        if product["schema"] is not downloads.TOTALS:
            product["rows"] = revision_of(found, product["schema"].name).total
    context = {"release": found, "products": products, "is_successor": found.pk != pk}
    return show(request, "release", published_cycle, context, tab="deliveries")


@open_data
def download_list(request: HttpRequest) -> HttpResponse:
    published_cycle, country = published_cycle_of(request), choice(request, "country", ["", *COUNTRIES])
    context = {
        "country": country,
        "products": _products(Download.all(published_cycle, country or EUROPE)),
        "service": request.build_absolute_uri("/ogc/"),
        "layers": EuropeLayer.all(published_cycle),
    }
    return show(request, "downloads", published_cycle, context)


@open_data
def download_file(
    request: HttpRequest, cycle: str, scope: str, product: str, format: str
) -> HttpResponseBase:
    download = Download(PublishedCycle.named(request.user, cycle), scope, product, format)
    if product not in SCHEMAS or format not in FORMATS or not download.releases:
        raise Http404("The database has no such file.")
    kept = downloads.ask_for(download)
    if kept.content:
        return FileResponse(kept.content.open("rb"), as_attachment=True, filename=download.file_name)
    assert kept.job
    status = 422 if kept.job.status == Job.Status.REFUSED else 503 if kept.job.has_ended else 202
    context = {"download": download, "job": kept.job}
    response = show(request, "waiting", download.published_cycle, context, tab="downloads", status=status)
    if not kept.job.has_ended:
        response["Retry-After"] = response["Refresh"] = "2"
    return response


@open_data
def public_metadata(request: HttpRequest, pk: int, slug: str) -> HttpResponse:
    return inspire.metadata_response(Version.of(get_object_or_404(published(request.user), pk=pk)), slug)


@never_cache
def own_metadata(request: HttpRequest, version: Version, slug: str) -> HttpResponse:
    return inspire.metadata_response(version, slug)
