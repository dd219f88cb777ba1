"""The page of charts and tables: for Europe, a country or an agglomeration."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.http import urlencode

from reporting.pages import figure_tables
from reporting.pages.figure_tables import FigureLine, FigureTable, ShownFigure
from reporting.pages.helpers import page_of
from reporting.pages.public_frame import choice, published_cycle_of, show
from reporting.public.database import MAPS, PublishedCycle, open_data
from reporting.public.exposure import Compilation, europe
from reporting.public.totals import PEOPLE, SOURCES, Place, PublishedSource
from reporting.public.totals_file import keys_of
from vocabularies.bands import INDICATORS, LDEN
from vocabularies.countries import COUNTRIES
from vocabularies.units import LEVELS

KINDS = {"agglomeration": "By agglomeration", "airport": "By major airport"}
KINDS |= {level: f"Major sources by {level}" for level in LEVELS[1:]}
MOST_LINES = 200


def _place(published_cycle: PublishedCycle, country: str, agglomeration: str) -> Place | None:
    if not country:
        return europe(published_cycle)
    compilation = Compilation(published_cycle, country)
    if not agglomeration:
        return compilation.whole()
    return next(
        (p for p in compilation.parts() if (p.kind, p.code) == ("agglomeration", agglomeration)), None
    )


@open_data
def exposure(request: HttpRequest) -> HttpResponse:
    published_cycle = published_cycle_of(request)
    asked = {
        "cycle": published_cycle.cycle.name,
        "country": choice(request, "country", ["", *COUNTRIES]),
        "agglomeration": request.GET.get("agglomeration", ""),
        "source": choice(request, "source", SOURCES),
        "indicator": choice(request, "indicator", INDICATORS),
    }
    country, source = asked["country"], SOURCES[asked["source"]]
    indicator = LDEN if source.is_cumulative else asked["indicator"]
    place = _place(published_cycle, country, asked["agglomeration"])
    if place is None:
        raise Http404("The database has no such agglomeration in this cycle.")

    def url(**changes: str) -> str:
        return f"{reverse('public:exposure')}?{urlencode({k: v for k, v in (asked | changes).items() if v})}"

    def table(title: str, lines: list[FigureLine]) -> FigureTable:
        return FigureTable(title, keys_of(source, indicator, [line.total for line in lines]), lines)

    def largest_first(lines: Iterable[FigureLine]) -> list[FigureLine]:
        return sorted(lines, key=lambda line: -line.total.figures.get((PEOPLE, indicator), -1))

    releases, total = published_cycle.releases(MAPS), place.total(source)
    context: dict[str, Any] = {
        "place": place,
        "source": source,
        "asked": asked,
        "release": releases.get(country),
    }
    if not country:
        lines = [
            FigureLine(c.name, c.total(source), url(country=c.code), releases.get(c.code))
            for c in place.members
        ]
        context["breakdown"] = [table("By country", largest_first(line for line in lines if line.release))]
        context["absent"] = [line.name for line in lines if not line.release and line.total.applies]
    elif not asked["agglomeration"]:
        context["breakdown"] = []
        for kind, parts in _parts(Compilation(published_cycle, country), source):
            lines = [
                FigureLine(
                    p.name,
                    p.total(source),
                    url(agglomeration=p.code) * (kind == "agglomeration"),
                    note=p.code,
                )
                for p in parts
            ]
            if len(lines) > MOST_LINES:
                context["page"] = page_of(request, largest_first(lines), MOST_LINES)
                lines = list(context["page"])
            context["breakdown"].append(table(KINDS[kind], largest_first(lines)))

    by_source = [
        FigureLine(each.title, place.total(each), url(source=code), group=each.scope)
        for code, each in SOURCES.items()
        if place.total(each).applies and not (asked["agglomeration"] and len(each.parts) > 1)
    ]
    by_cycle = [
        FigureLine(e.cycle.name, then.total(source), url(cycle=e.cycle.name), e.releases(MAPS).get(country))
        for e in PublishedCycle.all(request.user)
        if (then := place if e.cycle == published_cycle.cycle else _place(e, country, asked["agglomeration"]))
    ]
    groups = defaultdict(list)
    for code, each in SOURCES.items():
        groups[each.scope].append((code, each.title))
    context |= {
        "headlines": [
            (
                each,
                ShownFigure(total, (PEOPLE, each)),
                not source.is_cumulative and figure_tables.chart(total, each),
            )
            for each in (INDICATORS[:1] if source.is_cumulative else INDICATORS)
        ],
        "by_source": FigureTable("By source", [(PEOPLE, each) for each in INDICATORS], by_source),
        "by_cycle": table("By reporting cycle", by_cycle),
        "source_groups": dict(groups),
        "country_url": url(agglomeration=""),
    }
    return show(request, "exposure", published_cycle, context)


def _parts(compilation: Compilation, source: PublishedSource) -> Iterator[tuple[str, list[Place]]]:
    parts = [part for part in compilation.parts() if part.total(source).applies]
    for kind in KINDS:
        if own := [part for part in parts if part.kind == kind]:
            yield kind, own
