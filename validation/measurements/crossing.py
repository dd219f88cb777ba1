"""The territorial units that roads or railways run through."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dataflows.checksums import digest
from dataflows.geometry.paths import Place
from dataflows.geometry.validity import is_finite
from dataflows.geometry.windows import valid
from validation.delivery import Table
from validation.findings import NotChecked
from validation.measurements.layers import Layer
from validation.measurements.measuring import Measurement
from validation.measurements.soundness import all_rows
from vocabularies.units import COUNTRY, LEVELS, NUTS, Unit, Units

SHORTEST_CROSSING = 100  # metres: published boundaries are generalised
SOURCES_AT_A_TIME = 5000


@dataclass(frozen=True)
class Crossings(Measurement):
    """The units that the sources cross: by code, the length in each and a place on its longest piece."""

    sources: Layer
    level: str
    units: Units
    without: frozenset[int]  # rows of the sources that do not count

    @property
    def table(self) -> Table:
        return self.sources.table

    def subject(self) -> tuple[object, ...]:
        units = self.level, self.units.edition(self.level), self.table.delivery.reference_data
        return self.sources, digest([units, sorted(self.without)])

    def run(self) -> dict[str, Any]:
        units = self.units.with_boundaries(self.level).values_list("code", "boundary")
        codes, blobs = zip(
            *((code, bytes(boundary.wkb)) for code, boundary in units if boundary), strict=True
        )
        boundaries = valid(shapely.from_wkb(blobs))
        shapely.prepare(boundaries)
        lengths = np.zeros(len(codes))
        longest: dict[int, shapely.Geometry] = {}
        rows = [row for row in all_rows(self.sources) if row not in self.without]
        for start in range(0, len(rows), SOURCES_AT_A_TIME):
            paths = self.sources.read(rows[start : start + SOURCES_AT_A_TIME]).paths
            paths = paths.take(np.flatnonzero(is_finite(paths) & (paths.sizes > 1)))
            lines = shapely.linestrings(
                paths.x, paths.y, indices=np.repeat(np.arange(len(paths)), paths.sizes)
            )
            unit, line = shapely.STRtree(lines).query(boundaries, predicate="intersects")
            pieces = lines[line]
            cut = ~shapely.contains_properly(boundaries[unit], pieces)
            pieces[cut] = shapely.intersection(pieces[cut], boundaries[unit[cut]])
            np.add.at(lengths, unit, shapely.length(pieces))
            for n, piece in zip(unit.tolist(), pieces, strict=True):
                longest[n] = max(piece, longest.get(n, piece), key=shapely.length)
        return {codes[n]: (lengths[n], _middle(piece)) for n, piece in longest.items() if lengths[n]}


def _middle(pieces: shapely.Geometry) -> Place:
    line = max(shapely.get_parts(pieces), key=shapely.length)
    return line.interpolate(0.5, normalized=True).coords[0]


def unreported_units(
    sources: Layer, units: Units, reported: Collection[tuple[str, str]], without: frozenset[int]
) -> Iterator[tuple[Unit, float, Place]]:
    """Yield each unit that the sources cross and no (level, code) pair holds, with their length in it.

    The units are of the finest level that is reported. Raises NotChecked without boundaries.
    """
    levels = {level for level, _ in reported} & set(LEVELS)
    if not levels or COUNTRY in levels or not sources.windows():
        return
    units = units.following(reported)
    finest = max(levels, key=LEVELS.index)
    # Smaller units stand in for a level that has no boundaries.
    drawn = next(
        (level for level in LEVELS[LEVELS.index(finest) :] if units.with_boundaries(level).exists()), None
    )
    if drawn is None:
        raise NotChecked(f"No boundaries of the {finest} units ({units.edition(finest)}) are loaded.")
    regions = {code for level, code in reported if level != drawn}
    drawn_codes = set(units.with_boundaries(drawn).values_list("code", flat=True))
    undrawn = [
        u
        for level, code in reported
        if level in levels and code not in drawn_codes and (u := units.find(code, level))
    ]
    missing: dict[Unit, tuple[float, Place]] = {}
    for code, (length, (x, y)) in sorted(Crossings(sources, drawn, units, without).result().items()):
        holders = units.holders(code, drawn)
        if (drawn, code) not in reported and regions.isdisjoint(holders):
            at_level = (units.find(each, finest) for each in ([code] if drawn == finest else holders))
            if unit := next(filter(None, at_level), None):
                before, place = missing.get(unit, (0, (x, y)))
                missing[unit] = before + length, place
    crossed = [unit for unit, (length, _) in missing.items() if length > SHORTEST_CROSSING]
    # A unit of one edition may be reported under the codes of another.
    certain = [unit for unit in crossed if not any(units.may_overlap(unit, other) for other in undrawn)]
    if crossed and not certain and not units.fill_country(code for level, code in reported if level in NUTS):
        raise NotChecked(
            f"The boundaries of the {finest} units are of another edition than some of the codes."
        )
    yield from ((unit, *missing[unit]) for unit in certain)
