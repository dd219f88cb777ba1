"""The public pages. That of exposure is in public_exposure.py."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.gzip import gzip_page

from dataflows.catalogue import DATAFLOWS
from dataflows.exposure import PEOPLE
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
from reporting.public.totals import SOURCES
from vocabularies.bands import INDICATORS
from vocabularies.countries import COUNTRIES

MAIN_SOURCES = ("road", "rail", "air", "industry")  # on the map even while they have no data


@open_data
def map_page(request: HttpRequest) -> HttpResponse:
    published_cycle = published_cycle_of(request)
    whole = europe(published_cycle)
    releases = published_cycle.releases(MAPS)
    panels = []
    for code in europe_map.CONTOURS:
        source = SOURCES[code]
        total = whole.total(source)
        lines = [
            FigureLine(
                country.name, country.total(source), release=releases.get(country.code), note=country.code
            )
            for country in whole.members
        ]
        is_offered = (
            code in MAIN_SOURCES
            or total.figures
            or europe_map.country_layers_of(published_cycle, f"{code}-Lden")
        )
        if not is_offered:
            continue
        for indicator in INDICATORS:
            key = PEOPLE, indicator
            given = (line for line in lines if key in line.total.figures)
            ranked = sorted(given, key=lambda line: -line.total.figures[key])
            panels.append((code, source, indicator, ShownFigure(total, key), FigureTable("", [key], ranked)))
    return show(request, "map", published_cycle, {"panels": panels})


@open_data
@gzip_page
def map_layers(request: HttpRequest) -> HttpResponse:
    return JsonResponse(europe_map.describe(published_cycle_of(request)))


@open_data
@gzip_page
def map_tile(request: HttpRequest, cycle: str, name: str, zoom: int, x: int, y: int) -> HttpResponse:
    country_layers = europe_map.country_layers_of(PublishedCycle.named(request.user, cycle), name)
    sources = [(layer.revision, layer.table) for layer in country_layers]
    return tiles.tile_response(request, sources, name, zoom, x, y)


@open_data
def point(request: HttpRequest) -> HttpResponse:
    """Tell the noise bands at a point, and what else lies there."""
    form = PointForm(request.GET)
    published_cycle = published_cycle_of(request)
    if not form.is_valid():
        return JsonResponse({"errors": form.errors}, status=400)
    x, y, reach = (form.cleaned_data[name] or 0 for name in ("x", "y", "reach"))
    identified = europe_map.identify(published_cycle, x, y, min(reach, 5000))
    return JsonResponse(
        {"bands": list(europe_map.bands_at(published_cycle, x, y)), "things": list(identified)}
    )


@open_data
def plan_list(request: HttpRequest) -> HttpResponse:
    published_cycle = published_cycle_of(request)
    country = choice(request, "country", ["", *COUNTRIES])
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
        (country, [published_cycle.releases(dataflow).get(code) for dataflow in DATAFLOWS])
        for code, country in COUNTRIES.items()
    ]
    context = {
        "dataflows": DATAFLOWS.values(),
        "rows": [(country, releases) for country, releases in rows if any(releases)],
        "absent": [country for country, releases in rows if not any(releases)],
    }
    return show(request, "deliveries", published_cycle, context)


def _products(available: Iterable[Download]) -> list[dict[str, Any]]:
    """Group downloads by their dataset, with the size of each file that has been built."""
    available = list(available)
    keys = [download.key for download in available]
    sizes = dict(DownloadFile.objects.filter(key__in=keys).values_list("key", "size"))
    products = []
    for schema, group in groupby(available, lambda download: download.schema):
        files = [(download, FORMATS[download.format], sizes.get(download.key)) for download in group]
        product = {"schema": schema, "files": files, "releases": files[0][0].releases}
        products.append(product | {"dataflow": DATAFLOWS.get(schema.dataflow, "Compiled by the portal")})
    return products


@open_data
def release(request: HttpRequest, pk: int) -> HttpResponse:
    """Show a public release with its downloads, or the release that has replaced it."""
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
    published_cycle = published_cycle_of(request)
    country = choice(request, "country", ["", *COUNTRIES])
    context = {
        "country": country,
        "products": _products(Download.all(published_cycle, country or EUROPE)),
        "service": request.build_absolute_uri(reverse("ogc:landing")),
        "layers": EuropeLayer.all(published_cycle),
    }
    return show(request, "downloads", published_cycle, context)


@open_data
def download_file(
    request: HttpRequest, cycle: str, scope: str, product: str, format: str
) -> HttpResponseBase:
    """Serve a file of the database, or a page that waits while it is built."""
    download = Download(PublishedCycle.named(request.user, cycle), scope, product, format)
    if product not in SCHEMAS or format not in FORMATS or not download.releases:
        raise Http404("The database has no such file.")
    kept = downloads.ask_for(download)
    if kept.content:
        return FileResponse(kept.content.open("rb"), as_attachment=True, filename=download.file_name)
    assert kept.job
    if kept.job.status == Job.Status.REFUSED:
        status = 422
    elif kept.job.has_ended:
        status = 503
    else:
        status = 202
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
    """Serve the INSPIRE metadata of a draft or a release to those who may see that version."""
    return inspire.metadata_response(version, slug)
