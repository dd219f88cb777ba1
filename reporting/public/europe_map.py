"""The European map: its layers, and what lies at a point."""

from collections.abc import Iterator
from typing import Any

from django.contrib.gis.db.models.functions import Centroid, Envelope
from django.http import Http404
from django.urls import reverse

from dataflows.models import df1_5
from dataflows.models.df4_8 import Contours
from dataflows.models.df7_10_areas import CoverageArea
from reporting.maps import grid, layers, tiles
from reporting.public import features, isolines, plans
from reporting.public.database import PublishedCycle
from reporting.public.features import FeatureSearch, SearchWindow
from reporting.public.layers import TABLES, CountryLayer, EuropeLayer, drawn
from reporting.public.totals import SOURCES
from vocabularies.bands import BANDS, INDICATORS, Band, Form, band_of

# The contours that are drawn together for a source, with the louder band on top.
CONTOURS = {
    "road": ("roadsInAgglomeration", "majorRoadsIncludingAgglomeration"),
    "rail": ("railwaysInAgglomeration", "majorRailwaysIncludingAgglomeration"),
    "air": ("airportsInAgglomeration", "majorAirportsIncludingAgglomeration"),
    "industry": ("industryInAgglomeration",),
    "agglomerationAllSources": ("allSourcesInAgglomeration",),
}
# The map's layers, each with the database's layers in it.
MAP_LAYERS = {
    f"{source}-{indicator}": [
        slug
        for slug, table in TABLES.items()
        if issubclass(table, Contours) and table.source_code in codes and table.indicator == indicator
    ]
    for source, codes in CONTOURS.items()
    for indicator in INDICATORS
} | {slug: [slug] for slug, table in TABLES.items() if not issubclass(table, Contours)}
NAMED = (df1_5.AgglomerationSource, df1_5.MajorAirportSource)
MOST_ROWS = 5  # of one layer at one point


def country_layers_of(published_cycle: PublishedCycle, name: str) -> list[CountryLayer]:
    """Return the countries' layers that make up one layer of the map, or raise Http404."""
    if name not in MAP_LAYERS:
        raise Http404("The map has no such layer.")
    return [
        country_layer
        for slug in MAP_LAYERS[name]
        for country_layer in EuropeLayer(published_cycle, slug).country_layers
    ]


def describe(published_cycle: PublishedCycle) -> dict[str, Any]:
    """Describe the map's layers, extents and place names for the script in the browser."""
    country_layers = {name: country_layers_of(published_cycle, name) for name in MAP_LAYERS}
    everything = [country_layer for each in country_layers.values() for country_layer in each]
    ready = drawn(everything)
    described = []
    for name, own in country_layers.items():
        if sets := [ready[country_layer] for country_layer in own if country_layer in ready]:
            layer = EuropeLayer(published_cycle, MAP_LAYERS[name][0])
            has_bands = issubclass(own[0].table, Contours)
            first_tile = reverse("public:tile", args=[published_cycle.cycle.name, name, 0, 0, 0])
            url = first_tile.removesuffix("0/0/0.mvt")
            described.append(
                layers.layer("Noise contours" if has_bands else layer.title, layer.table, url, sets)
                | {"source": name.partition("-")[0] if has_bands else None}
            )
    boxes: dict[str, list[Any]] = {}
    for country_layer, tileset in ready.items():
        if tileset.bounds:
            boxes.setdefault(country_layer.release.envelope.country, []).append(tileset.bounds)
    return layers.map_settings() | {
        "layers": described,
        "boxes": boxes,
        "names": [
            name
            for country_layer in everything
            if country_layer.table in NAMED
            for name in _names(country_layer)
        ],
        "preparing": len(ready) < len(everything),
    }


def _names(country_layer: CountryLayer) -> Iterator[dict[str, Any]]:
    rows = country_layer.revision.rows(country_layer.table).exclude(geometry=None)
    for english, local, middle in rows.values_list(
        "english_name", "local_name", Centroid(Envelope("geometry"))
    ):
        if (name := english or local) and not middle.empty and grid.holds(*middle.coords):
            yield {"name": name[:60], "at": middle.coords, "look": layers.style_of(country_layer.table)}


def bands_at(published_cycle: PublishedCycle, x: float, y: float) -> Iterator[dict[str, Any]]:
    """Yield, for each source that is heard at the point, the band of each indicator with its release."""
    country_layers = {name: country_layers_of(published_cycle, name) for name in MAP_LAYERS}
    ready = drawn([country_layer for each in country_layers.values() for country_layer in each])
    boxes = {country_layer: tileset.bounds for country_layer, tileset in ready.items() if tileset.bounds}
    near = {m for m, (west, south, east, north) in boxes.items() if west <= x <= east and south <= y <= north}
    for source in CONTOURS:
        heard: dict[str, Any] = {}
        for indicator in INDICATORS:
            found = [
                (band, country_layer)
                for country_layer in country_layers[f"{source}-{indicator}"]
                if country_layer in near
                and (band := _band(country_layer, ready[country_layer].categories, x, y))
            ]
            if found:
                band, country_layer = max(found, key=lambda pair: pair[0].low or 0)
                heard[indicator] = {
                    "band": band.code,
                    "url": reverse("public:release", args=[country_layer.release.pk]),
                }
        if heard:
            yield {"source": SOURCES[source].title} | heard


def _band(country_layer: CountryLayer, categories: list[str], x: float, y: float) -> Band | None:
    band = tiles.band_at([(country_layer.revision, country_layer.table)], x, y)
    lines = {code: BANDS[code] for code in categories if code and BANDS[code].form is Form.VALUE}
    if band or not lines:
        return band
    index = features.indexed([country_layer]).get(country_layer)
    around = isolines.levels_around(country_layer, index, x, y) if index else []
    bands = [band_of(lines[code].indicator, lines[code].low or 0) for code in around if code in lines]
    return max(bands, key=lambda band: band.low or 0, default=None)


def identify(published_cycle: PublishedCycle, x: float, y: float, reach: float) -> Iterator[dict[str, str]]:
    """Yield the sources, quiet areas and action plans within `reach` metres."""
    window = SearchWindow(x - reach, y - reach, x + reach, y + reach)
    for layer in EuropeLayer.all(published_cycle):
        if not issubclass(layer.table, Contours):
            search = FeatureSearch(layer.table, features.indexed(layer.country_layers), [window])
            page = search.page(MOST_ROWS)[0]
            country_layers = {found.row_id: found.country_layer for found in page}
            for pk, row in search.cells(page).items():
                yield _identified(published_cycle, layer, country_layers[pk], row)


def _identified(
    published_cycle: PublishedCycle, layer: EuropeLayer, country_layer: CountryLayer, row: dict[str, Any]
) -> dict[str, str]:
    release = country_layer.release
    identifier = row["plan_id" if layer.table is CoverageArea else layer.table.key[0]]
    name = row.get("english_name") or row.get("local_name") or identifier
    url = reverse("public:release", args=[release.pk])
    if layer.table is df1_5.AgglomerationSource:
        asked = {
            "cycle": published_cycle.cycle,
            "country": release.envelope.country,
            "agglomeration": identifier,
        }
        url = reverse("public:exposure", query=asked)
    if layer.table is CoverageArea and (plan := plans.plans_in(release).filter(plan_id=name).first()):
        name = plans.Summary(published_cycle, release, plan).title
        url = reverse("public:plan", args=[release.pk, plan.pk])
    return {"name": layer.title.removesuffix("s"), "value": str(name)[:120], "url": url}
