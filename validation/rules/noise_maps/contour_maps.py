"""What the checks of contours have in common: a source's two tables, their parts, and its figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from django.db.models import Max

from dataflows.exposure import with_major_part
from dataflows.models.df4_8_contours import EXPOSURE_SOURCES, Contours
from dataflows.models.df4_8_exposure import ExposureValues, MajorExposureValues
from validation.delivery import Delivery, Table
from validation.findings import Case, NotChecked
from validation.measurements.layers import Layer, sources_of
from validation.measurements.map_parts import MapPart, MapParts
from validation.measurements.wording import extent_of
from validation.naming import NOISE_OF, listing, source_name
from vocabularies.bands import BANDS, LDEN, LNIGHT, Form

LEAST_AREA = 0.05  # km² of exposedArea that show a level to be reached. Less may be lost in smoothing.
OWNER_COLUMNS = {"agglomerations": "agglomeration_id", "major-airports": "icao_code"}


@dataclass
class Stated:
    """What the exposure figures say of the levels of one indicator."""

    given: set[int] = field(default_factory=set)  # levels with a number of people, even if it is 0
    people: set[int] = field(default_factory=set)  # those with somebody
    area: set[int] = field(default_factory=set)  # those with an exposedArea

    @property
    def is_nobody(self) -> bool:
        """Whether there are figures, and all are 0."""
        return bool(self.given) and not self.people and not self.area


@dataclass(frozen=True)
class SourceMap:
    """The Lden and Lnight contours of one kind of source, and its exposure values."""

    tables: dict[str, Table]  # by indicator
    exposure: Table
    noise_source: str  # its code in the exposure of agglomerations. Empty for a major source.

    @property
    def is_major(self) -> bool:
        return not self.noise_source

    @property
    def owner_column(self) -> str | None:
        """The column of the exposure that names an airport or agglomeration. Roads and railways have none."""
        return OWNER_COLUMNS.get(self.exposure.schema.slug)

    @property
    def noise(self) -> str:
        """The source in words, such as "road noise" or "noise from major roads"."""
        return NOISE_OF.get(self.noise_source) or f"noise from {self.exposure.schema.title.lower()}"

    def sources(self) -> Layer:
        """Return the sources or agglomerations of DF1_5. Raises NotChecked if they are not at hand."""
        return sources_of(self.exposure.delivery, self.exposure.schema.slug)

    @cached_property
    def measured(self) -> MapParts:
        """The measurement of the contours, which names its parts only if DF1_5 is at hand."""
        try:
            return MapParts(self.tables[LDEN], self.tables[LNIGHT], self.sources())
        except NotChecked:
            return MapParts(self.tables[LDEN], self.tables[LNIGHT], None)

    @cached_property
    def parts(self) -> list[MapPart]:
        return self.measured.parts()

    def names(self, owners: Iterable[str]) -> str:
        """Name airports or agglomerations."""
        return listing(source_name(self.exposure.delivery, owner) for owner in owners)

    def subject(self, owners: Iterable[str]) -> str:
        """Word whose noise it is, such as "road noise in Graz (AG_AT_00_2)" or "Vienna airport (LOWW)"."""
        if not (names := self.names(owners)):
            return self.noise
        return names if self.is_major else f"{self.noise} in {names}"

    @cached_property
    def owners(self) -> list[str]:
        """The airports or agglomerations that have figures for this source."""
        return sorted(owner for owner in self._figures if owner)

    def stated(self, indicator: str, owners: Iterable[str] | None = None) -> Stated:
        """Return what the figures of these airports or agglomerations say, by default those of all."""
        stated = Stated()
        for owner in self._figures if owners is None else owners:
            for row in self._figures.get(owner, ()):
                band = BANDS[row["noise_level"]]
                if band.indicator != indicator or not band.mandatory or band.low is None:
                    continue
                if row["people"] is not None and row["people"] >= 0:
                    stated.given.add(band.low)
                if (row["people"] or 0) > 0:
                    stated.people.add(band.low)
                if band.form is Form.CUMULATIVE and (row.get("km2") or 0) > LEAST_AREA:
                    stated.area.add(band.low)
        return stated

    @cached_property
    def _figures(self) -> dict[str, list[dict[str, Any]]]:
        figures = defaultdict(list)
        for row in _largest_figures(self.exposure, self.owner_column):
            if self.is_major or row["noise_source"] in with_major_part(self.noise_source):
                figures[row.get(self.owner_column or "") or ""].append(row)
        return figures


def _largest_figures(exposure: Table, owner_column: str | None) -> list[dict[str, Any]]:
    """Return the largest figures of each owner, source and level."""
    key, memo = ("largest figures", exposure.state), exposure.delivery.memo
    if key not in memo:
        columns = ["noise_level", owner_column] if owner_column else ["noise_level"]
        largest = {"people": Max("exposed_people")}
        if issubclass(exposure.model, MajorExposureValues):
            largest["km2"] = Max("exposed_area")
        else:
            columns.append("noise_source")
        rows = exposure.rows.filter(noise_level__in=list(BANDS)).values(*columns).annotate(**largest)
        memo[key] = exposure.listed(rows.order_by())
    return memo[key]


def source_maps(delivery: Delivery) -> Iterator[SourceMap]:
    """Yield the map of each kind of source, in each dataset that has any rows."""
    for exposure in delivery.tables(ExposureValues):
        if exposure.revision.total:
            yield from maps_in(exposure)


def maps_in(table: Table) -> list[SourceMap]:
    """Return the maps in a table's dataset, shared among the checks."""
    key, memo = (SourceMap, table.revision.pk), table.delivery.memo
    if key not in memo:
        exposure = table.sibling(table.schema.table_of(ExposureValues).table_name)
        by_source: dict[str, dict[str, Table]] = defaultdict(dict)
        for model in table.schema.tables:
            if issubclass(model, Contours):
                by_source[model.source_code][model.indicator] = table.sibling(model.table_name)
        memo[key] = [
            SourceMap(tables, exposure, EXPOSURE_SOURCES.get(code, "")) for code, tables in by_source.items()
        ]
    return memo[key]


def map_of(table: Table) -> tuple[SourceMap, str]:
    """Return the map that a contour table belongs to, and the table's indicator."""
    assert issubclass(table.model, Contours)
    indicator = table.model.indicator
    return next(each for each in maps_in(table) if each.tables[indicator].model is table.model), indicator


def case_at(part: MapPart, message: str, owners: list[str], value: Any = None) -> Case:
    """Make a case that shows at a part of the map, and is about the first of these owners, if any."""
    return Case(message, None, value, part.place, extent_of(part.box), about=owners[0] if owners else "")
