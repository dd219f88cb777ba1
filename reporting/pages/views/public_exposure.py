"""The page of charts and tables: for Europe, a country or an agglomeration."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.urls import reverse

from dataflows.exposure import PEOPLE
from reporting.maps.charts import Chart
from reporting.pages import figure_tables
from reporting.pages.figure_tables import FigureLine, FigureTable, ShownFigure
from reporting.pages.helpers import page_of
from reporting.pages.public_frame import choice, published_cycle_of, show
from reporting.public.cycles import compare_cycles
from reporting.public.database import MAPS, PublishedCycle, open_data
from reporting.public.exposure import Compilation, europe
from reporting.public.totals import SOURCES, Place, PublishedSource, Total
from reporting.public.totals_file import keys_of
from vocabularies.bands import INDICATORS, LDEN
from vocabularies.countries import COUNTRIES
from vocabularies.units import LEVELS

KINDS = {"agglomeration": "By agglomeration", "airport": "By major airport"}
KINDS |= {level: f"Major sources by {level}" for level in LEVELS[1:]}
MOST_LINES = 200


def _place(published_cycle: PublishedCycle, country: str, agglomeration: str) -> Place | None:
    """Return Europe, a country or an agglomeration, or None if the cycle has no such agglomeration."""
    if not country:
        return europe(published_cycle)
    compilation = Compilation(published_cycle, country)
    if not agglomeration:
        return compilation.whole()
    return next(
        (p for p in compilation.parts() if (p.kind, p.code) == ("agglomeration", agglomeration)), None
    )


def _in_each_cycle(
    shown: PublishedCycle, place: Place, country: str, agglomeration: str
) -> list[tuple[PublishedCycle, Place]]:
    """Return each cycle that has the place, with the place as it was then."""
    found = []
    for other in PublishedCycle.all(shown.viewer):
        if other.cycle == shown.cycle:
            found.append((shown, place))
        elif place_then := _place(other, country, agglomeration):
            found.append((other, place_then))
    return found


@open_data
def exposure(request: HttpRequest) -> HttpResponse:
    """Show the people exposed in one place, and break them down by part, by cycle and by source."""
    published_cycle = published_cycle_of(request)
    asked = {
        "cycle": published_cycle.cycle.name,
        "country": choice(request, "country", ["", *COUNTRIES]),
        "agglomeration": request.GET.get("agglomeration", ""),
        "source": choice(request, "source", SOURCES),
        "indicator": choice(request, "indicator", INDICATORS),
    }
    country = asked["country"]
    source = SOURCES[asked["source"]]
    indicator = LDEN if source.is_cumulative else asked["indicator"]
    place = _place(published_cycle, country, asked["agglomeration"])
    if place is None:
        raise Http404("The database has no such agglomeration in this cycle.")

    def url(**changes: str) -> str:
        query = {name: value for name, value in (asked | changes).items() if value}
        return reverse("public:exposure", query=query)

    def table(title: str, lines: list[FigureLine]) -> FigureTable:
        return FigureTable(title, keys_of(source, indicator, [line.total for line in lines]), lines)

    def largest_first(lines: Iterable[FigureLine]) -> list[FigureLine]:
        return sorted(lines, key=lambda line: -line.total.figures.get((PEOPLE, indicator), -1))

    releases = published_cycle.releases(MAPS)
    total = place.total(source)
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
                    url(agglomeration=p.code) if kind == "agglomeration" else "",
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
    in_cycles = _in_each_cycle(published_cycle, place, country, asked["agglomeration"])
    comparison = compare_cycles(in_cycles, country, source, (PEOPLE, indicator))
    by_cycle = []
    for other, _ in in_cycles if comparison.is_possible else ():
        name, release = other.cycle.name, other.releases(MAPS).get(country)
        by_cycle.append(FigureLine(name, comparison.totals[name], url(cycle=name), release))
    context |= {
        "headlines": _headlines(total, source),
        "by_source": FigureTable("By source", [(PEOPLE, each) for each in INDICATORS], by_source),
        "by_cycle": table("By reporting cycle", by_cycle),
        "comparison": comparison,
        "change": figure_tables.change(comparison, (PEOPLE, indicator)),
        "source_groups": _sources_by_scope(),
        "country_url": url(agglomeration=""),
    }
    return show(request, "exposure", published_cycle, context)


def _headlines(total: Total, source: PublishedSource) -> list[tuple[str, ShownFigure, Chart | None]]:
    """Return each indicator with its figure and its chart. A cumulative source has Lden alone, no chart."""
    if source.is_cumulative:
        return [(LDEN, ShownFigure(total, (PEOPLE, LDEN)), None)]
    return [
        (indicator, ShownFigure(total, (PEOPLE, indicator)), figure_tables.chart(total, indicator))
        for indicator in INDICATORS
    ]


def _sources_by_scope() -> dict[str, list[tuple[str, str]]]:
    """Return the code and title of each source, grouped for the menu."""
    groups = defaultdict(list)
    for code, source in SOURCES.items():
        groups[source.scope].append((code, source.title))
    return dict(groups)


def _parts(compilation: Compilation, source: PublishedSource) -> Iterator[tuple[str, list[Place]]]:
    """Yield each kind of part that a country has for this source, with those parts."""
    parts = [part for part in compilation.parts() if part.total(source).applies]
    for kind in KINDS:
        if own := [part for part in parts if part.kind == kind]:
            yield kind, own
