"""What the map of a draft or a release shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from django.db.models.expressions import RawSQL
from django.http import Http404

from dataflows.exposure import with_major_part
from dataflows.models import Revision, df1_5
from dataflows.models.df4_8 import Contours
from dataflows.models.df4_8_contours import EXPOSURE_SOURCES
from dataflows.schema.datasets import DatasetSchema
from dataflows.schema.tables import Row
from reporting.envelopes.addresses import page_url
from reporting.envelopes.versions import Version
from reporting.jobs.models import Job
from reporting.maps import grid, layers, preparing
from reporting.maps.charts import Chart, band_chart
from reporting.maps.exposure import charted, people_by_band
from reporting.maps.models import Tileset
from reporting.maps.tiles import TileSource
from validation.report import Report
from vocabularies.bands import INDICATORS
from vocabularies.codelists.common import NOISE_SOURCES
from vocabularies.codelists.noise_maps import CONTOUR_SOURCES
from vocabularies.outlines import outline

SOURCES_DATAFLOW = "df1_5"
MOST_NAMES = 500
# The exposure figures that go with each kind of contour in an agglomeration.
EXPOSED_TO = {
    code: with_major_part(EXPOSURE_SOURCES[code])
    for code in (
        "roadsInAgglomeration",
        "railwaysInAgglomeration",
        "airportsInAgglomeration",
        "industryInAgglomeration",
        "allSourcesInAgglomeration",
    )
}


@dataclass
class Theme:
    """What the map shows at one time: a dataset, or one kind of source in it."""

    key: str
    title: str
    revision: Revision
    tables: list[type[Row]]
    charts: list[Chart]

    @property
    def sources(self) -> list[TileSource]:
        return [(self.revision, table) for table in self.tables if self.revision.count(table)]

    @property
    def row_count(self) -> int:
        return sum(self.revision.count(table) for table in self.tables)

    @property
    def has_bands(self) -> bool:
        return issubclass(self.tables[0], Contours)


@dataclass
class DeliveryMap:
    """The map of a version's spatial datasets, or of one of them."""

    version: Version
    slug: str = ""  # of the one dataset to show, if not all

    def __post_init__(self) -> None:
        if self.slug and not self.version.revision(self.slug).dataset.schema.is_spatial:
            raise Http404("This dataset has no geometry.")

    @property
    def url(self) -> str:
        if self.slug:
            return page_url(self.version, "maps:page", slug=self.slug)
        return page_url(self.version, "maps:page")

    @property
    def datasets(self) -> list[DatasetSchema]:
        return [schema for schema in self.version.envelope.schema.datasets if schema.is_spatial]

    @cached_property
    def revisions(self) -> list[Revision]:
        return [self.version.revisions[d.name] for d in self.datasets if self.slug in ("", d.slug)]

    @cached_property
    def themes(self) -> list[Theme]:
        """The themes that have something to show, first those with geometry."""
        themes = [theme for revision in self.revisions for theme in self._themes(revision)]
        return sorted((t for t in themes if t.sources or t.charts), key=lambda theme: not theme.sources)

    @property
    def has_bands(self) -> bool:
        return any(theme.has_bands for theme in self.themes)

    @cached_property
    def report(self) -> Report:
        return self.version.shown_report()

    @property
    def is_checked(self) -> bool:
        """Whether the acceptance checks, which find overlaps and gaps, have run."""
        return self.report.acceptance is not None

    @cached_property
    def beneath(self) -> list[TileSource]:
        """The country's noise sources: those of this version, or else the latest that were released."""
        if self.version.envelope.dataflow == SOURCES_DATAFLOW:
            revisions = self.version.revisions
        else:
            release = self.version.references.get(SOURCES_DATAFLOW)
            revisions = release.pinned() if release else {}
        return [(r, table) for r in revisions.values() for table in preparing.spatial_tables(r)]

    def source(self, dataset: str, table: str) -> TileSource:
        """Return a table of this version or of the sources beneath it. Any other is not found."""
        if dataset in self.version.revisions:
            revisions = [self.version.revisions[dataset]]
        else:
            revisions = [revision for revision, _ in self.beneath]
        for revision in revisions:
            for model in revision.dataset.schema.tables:
                if (revision.dataset.name, model.table_name) == (dataset, table) and model.geometry_columns():
                    return revision, model
        raise Http404("This map has no such layer.")

    def describe(self) -> dict[str, Any]:
        """Return what the map's script needs, and have the missing tiles drawn."""
        themes = {source: theme.key for theme in self.themes for source in theme.sources}
        states = {(r, table): r.state(table) for r, table in (*self.beneath, *themes)}
        sets = Tileset.objects.in_bulk(states.values(), field_name="state")
        ready = {source: [sets[s]] for source, s in states.items() if s in sets and sets[s].ready}
        jobs = [preparing.prepare(revision) for revision in {r for r, _ in states.keys() - ready.keys()}]
        drawn = sum(s.rows_drawn for s in sets.values())
        rows = sum(r.count(table) for r, table in states)
        country = self.version.envelope.country
        return layers.map_settings() | {
            "country": {"code": country, "box": outline(country).bounds},
            "layers": [
                layers.layer(_title(*source), source[1], self._tiles_url(*source), ready[source])
                | {"theme": themes.get(source), "beneath": source in self.beneath}
                for source in ready
            ],
            "names": list(self._names()),
            "preparing": {"percent": 100 * drawn // rows} if jobs else None,
            "failed": any(job and job.status == Job.Status.FAILED for job in jobs),
        }

    def _tiles_url(self, revision: Revision, table: type[Row]) -> str:
        """Return the address of a table's tiles, up to where the script adds `{z}/{x}/{y}.mvt`."""
        schema = revision.dataset.schema
        layer = {"dataflow": schema.dataflow, "slug": schema.slug, "table": table.table_name}
        return page_url(self.version, "maps:tile", **layer, zoom=0, x=0, y=0).removesuffix("0/0/0.mvt")

    def _names(self) -> Iterator[dict[str, Any]]:
        """Yield agglomerations and airports, by which people find their way without a base map."""
        # The middle of the box, because GEOS refuses some invalid shapes.
        middle = [RawSQL(f"(ST_{axis}Min(geometry) + ST_{axis}Max(geometry)) / 2", []) for axis in "XY"]
        for revision, table in self.beneath:
            if table in (df1_5.AgglomerationSource, df1_5.MajorAirportSource):
                rows = revision.rows(table).values_list("english_name", "local_name", *middle)
                for english, local, x, y in rows[:MOST_NAMES]:
                    name = english or local
                    if name and x is not None and grid.holds(x, y):
                        yield {"name": name[:60], "at": (x, y), "look": layers.style_of(table)}

    def _themes(self, revision: Revision) -> Iterator[Theme]:
        schema = revision.dataset.schema
        spatial = [table for table in schema.tables if table.geometry_columns()]
        contours = [table for table in spatial if issubclass(table, Contours)]
        if not contours:
            yield Theme(schema.slug, schema.title, revision, spatial, [])
        order = [*EXPOSED_TO, *CONTOUR_SOURCES.codes]
        for code in sorted({table.source_code for table in contours}, key=order.index):
            tables: list[type[Row]] = [table for table in contours if table.source_code == code]
            title = CONTOUR_SOURCES.labels[code] if code in EXPOSED_TO else schema.title
            yield Theme(code, title, revision, tables, list(self._charts(revision, code)))

    def _charts(self, revision: Revision, source_code: str) -> Iterator[Chart]:
        now, lower_bounds = charted(revision, self.version.units, self.version.neighbours)
        before = {}
        if earlier := self._previous.get(revision.dataset.name):
            before = people_by_band(earlier, self.version.units, self.version.neighbours)
        previous = f"Release {self.version.previous.number}" if self.version.previous else ""
        for source in EXPOSED_TO.get(source_code, ("",)):
            if source in now or source in before:
                title = NOISE_SOURCES.labels.get(
                    source, f"{revision.dataset.schema.title}, outside agglomerations"
                )
                for indicator in INDICATORS:
                    chart = band_chart(
                        title, indicator, now.get(source, {}), str(self.version), before.get(source), previous
                    )
                    yield replace(chart, is_lower_bound=(source, indicator) in lower_bounds)

    @cached_property
    def _previous(self) -> dict[str, Revision]:
        return self.version.previous.pinned() if self.version.previous else {}


def _title(revision: Revision, table: type[Row]) -> str:
    return "Noise contours" if issubclass(table, Contours) else revision.dataset.schema.title
