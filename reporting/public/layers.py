"""The layers of the database: one for each table with geometry, with the rows of all countries."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.utils.text import slugify

from dataflows.catalogue import DATASETS
from dataflows.models import Revision
from dataflows.models.df4_8 import Contours
from dataflows.models.df7_10_areas import CoverageArea
from dataflows.schema.tables import Row
from reporting.envelopes.models import Release
from reporting.maps import preparing, tiles
from reporting.maps.models import Tileset
from reporting.public.database import PublishedCycle, revision_of
from vocabularies.codelists.noise_maps import CONTOUR_SOURCES


class CountryLayer(NamedTuple):
    """One country's share of a layer."""

    release: Release
    revision: Revision
    table: type[Row]

    @property
    def state(self) -> str:
        return self.revision.state(self.table)


def _title(table: type[Row], dataset_title: str) -> str:
    if issubclass(table, Contours):
        return f"{table.indicator}: {CONTOUR_SOURCES.labels[table.source_code].partition(',')[0]}"
    return "Action plan areas" if table is CoverageArea else dataset_title


TITLES = {
    table: _title(table, schema.title)
    for schema in DATASETS.values()
    for table in schema.tables
    if table.geometry_columns()
}
TABLES = {slugify(title): table for table, title in TITLES.items()}


@dataclass
class EuropeLayer:
    """One table with geometry, with the rows of all countries in a cycle."""

    published_cycle: PublishedCycle
    slug: str

    @classmethod
    def all(cls, published_cycle: PublishedCycle) -> list[EuropeLayer]:
        """Return the layers that have rows."""
        return [layer for slug in TABLES if (layer := cls(published_cycle, slug)).country_layers]

    @property
    def table(self) -> type[Row]:
        return TABLES[self.slug]

    @property
    def name(self) -> str:
        return f"{self.slug}-{self.published_cycle.cycle}"

    @property
    def title(self) -> str:
        return TITLES[self.table]

    @cached_property
    def country_layers(self) -> list[CountryLayer]:
        return [
            CountryLayer(release, revision, self.table)
            for schema in DATASETS.values()
            if self.table in schema.tables
            for release in self.published_cycle.releases(schema.dataflow).values()
            if (revision := revision_of(release, schema.name)).count(self.table)
        ]


def drawn(country_layers: list[CountryLayer]) -> dict[CountryLayer, Tileset]:
    """Return the layers whose tiles are ready, and queue the drawing of the others."""
    ready = tiles.tilesets((m.revision, m.table) for m in country_layers).in_bulk(field_name="state")
    for revision in {
        country_layer.revision for country_layer in country_layers if country_layer.state not in ready
    }:
        preparing.prepare(revision)
    return {
        country_layer: ready[country_layer.state]
        for country_layer in country_layers
        if country_layer.state in ready
    }
