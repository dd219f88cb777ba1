"""What the contours show of each airport, agglomeration and unit. All is worked out from the footprints."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from dataflows.checksums import digest
from dataflows.geometry.paths import Box, Floats, Indices, Mask, Place
from dataflows.geometry.squares import box_around, centres, patches
from dataflows.geometry.windows import valid
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.measurements.bands import is_measurable, share_counted_twice
from validation.measurements.footprints import Cover, covers_of, is_too_vast
from validation.measurements.layers import Layer, layers_of
from validation.measurements.measuring import Measurement
from validation.measurements.nesting import (
    LEAST_EXCESS,
    STEP,
    AreaExcess,
    area_from,
    disorder,
    excess,
    looks_copied,
    looks_swapped,
)
from validation.measurements.soundness import all_rows, spots
from validation.measurements.zones import Zone, agglomeration_zones, airport_zones, area_zones, far_from_lines
from vocabularies.bands import LDEN, LNIGHT, MANDATORY_FROM

LOUD_FROM = {LDEN: 65, LNIGHT: 60}  # dB that are reached only close to a source
LEAST_STRAY = 100_000  # square metres
STRAY_BLOCK = 10  # squares: stray patches within about 5 km of each other have one source
MOST_TWICE = 0.01  # the share of overlap up to which areas can be added up


class Drawn(NamedTuple):
    """One table's contours in one part of the map."""

    levels: list[int]  # at which a contour begins, here or on the border with a neighbour
    areas: dict[int, float]  # square metres from each level up, without those on such a border
    order: list[int] | None  # the levels from the outside in, if they do not rise
    can_be_added: bool  # no, if bands overlap


class MapPart(NamedTuple):
    """The contours of one airport or agglomeration or, without owners, a patch of them."""

    owners: list[str]
    place: Place | None
    box: Box | None
    drawn: dict[str, Drawn]  # by indicator, without a table that cannot be placed
    night_excess: AreaExcess | None
    swapped: bool
    copied: bool


class Stray(NamedTuple):
    """Contours that are far from every source."""

    indicator: str
    area: float
    place: Place
    box: Box


def _placeable(table: Table) -> Table | None:
    """Return the table, unless a fault that has its own finding makes its contours say nothing of a place."""
    if not is_measurable(table) or any(spots(layer, "abroad") for layer in layers_of(table)):
        return None
    share_counted_twice(table)  # waits for the measurements that also make the footprints
    return None if is_too_vast(table) else table


def _heart(squares: Indices, areas: Floats) -> Place:
    """Return the middle of the covered square that is nearest to the centre of the areas."""
    points = centres(squares[areas > 0])
    centre = np.average(points, axis=1, weights=areas[areas > 0])
    x, y = points[:, np.hypot(*(points - centre[:, None])).argmin()].tolist()
    return x, y


@dataclass(frozen=True)
class MapParts(Measurement):
    """The Lden and Lnight contours of one kind of source, part by part."""

    day: Table
    night: Table
    sources: Layer | None

    @property
    def table(self) -> Table:
        return self.day

    def subject(self) -> tuple[object, ...]:
        return self.day.state, self.night.state, self.sources

    def parts(self) -> list[MapPart]:
        """Return each airport that has contours, each agglomeration, and the other patches with a fault."""
        if not self.day.count and not self.night.count:
            return []
        found = []
        for owners, place, box, drawn, over, *signs in self.result()["parts"]:
            tables = {
                name: Drawn(levels, dict(areas), *rest) for name, (levels, areas, *rest) in drawn.items()
            }
            found.append(
                MapPart(owners, place and tuple(place), box, tables, over and AreaExcess(*over), *signs)
            )
        return found

    def strays(self) -> list[Stray]:
        """Return the groups of contours that no airport, road or railway explains, the largest first."""
        found = [Stray(name, area, (x, y), box) for name, area, (x, y), box in self.result()["strays"]]
        return sorted(found, key=lambda stray: -stray.area)

    def run(self) -> dict[str, Any]:
        tables = {LDEN: _placeable(self.day), LNIGHT: _placeable(self.night)}
        squares, both = covers_of(*tables.values())
        covers = {name: cover for name, cover in zip(tables, both, strict=True) if tables[name]}
        can_be_added = {name: share_counted_twice(t) <= MOST_TWICE for name, t in tables.items() if t}
        is_loud = np.any(
            [cover.above(LOUD_FROM[name]) > 0 for name, cover in zip(tables, both, strict=True)], axis=0
        )
        zones = self._zones(squares, is_loud)
        is_left = np.ones(len(squares), bool)
        for zone in zones:
            is_left[zone.near] = False
        left = np.flatnonzero(is_left)
        covered = np.maximum(*(cover.above(0) for cover in both))
        for patch in patches(squares[left]):
            if covered[left[patch]].sum() > LEAST_EXCESS:
                zones.append(Zone((), left[patch], left[patch]))
        parts = (_part(zone, squares, covered, covers, can_be_added) for zone in zones)
        return {
            "parts": [_plain(part) for part in parts if part.owners or _has_fault(part)],
            "strays": list(_strays(squares, self._far(squares, is_loud, is_left), covers)),
        }

    def _zones(self, squares: Indices, is_loud: Mask) -> list[Zone]:
        if self.sources and self.sources.shape is Shape.POINT:
            return airport_zones(squares, is_loud, self.sources)
        if self.sources and self.sources.shape is Shape.AREA:
            return agglomeration_zones(squares, self.sources)
        return []

    def _far(self, squares: Indices, is_loud: Mask, is_left: Mask) -> Indices:
        sources = self.sources
        # A source that has no place may be the very one that is sought.
        if not sources or sources.shape is Shape.AREA or len(all_rows(sources)) < sources.table.count:
            return np.empty(0, np.intp)
        if sources.shape is Shape.POINT:
            return np.flatnonzero(is_left)
        return np.flatnonzero(far_from_lines(squares, is_loud, sources))


def _part(
    zone: Zone, squares: Indices, covered: Floats, covers: dict[str, Cover], can_be_added: dict[str, bool]
) -> MapPart:
    own = {name: cover.within(zone.own) for name, cover in covers.items()}
    drawn = {
        name: Drawn(
            covers[name].within(zone.near).levels,
            {level: area_from(cover, level) for level in cover.levels},
            disorder(cover),
            can_be_added[name],
        )
        for name, cover in own.items()
    }
    over, swapped, copied = None, False, False
    if len(drawn) == 2 and all(each.can_be_added and not each.order for each in drawn.values()):
        over = excess(own[LNIGHT], own[LDEN], STEP)
        swapped = over is not None and looks_swapped(own[LNIGHT], own[LDEN], over)
        copied = looks_copied(own[LNIGHT], own[LDEN])
    place = _heart(squares[zone.own], covered[zone.own]) if len(zone.own) else None
    box = box_around(squares[zone.own]) if len(zone.own) else None
    return MapPart(list(zone.owners), place, box, drawn, over, swapped, copied)


def _has_fault(part: MapPart) -> bool:
    return bool(part.night_excess or part.copied or any(drawn.order for drawn in part.drawn.values()))


def _plain(part: MapPart) -> list[Any]:
    """Return a part as JSON can hold it, whose keys cannot be numbers."""
    drawn = {
        name: [levels, list(areas.items()), *rest] for name, (levels, areas, *rest) in part.drawn.items()
    }
    return [*part[:3], drawn, *part[4:]]


def _strays(squares: Indices, far: Indices, covers: dict[str, Cover]) -> Iterator[Stray]:
    areas = {name: cover.above(MANDATORY_FROM[name]) for name, cover in covers.items()}
    far = far[np.any([each[far] > 0 for each in areas.values()], axis=0)] if areas else far
    for patch in patches(squares[far], STRAY_BLOCK):
        own = far[patch]
        for name, each in areas.items():
            if (area := float(each[own].sum())) > LEAST_STRAY:
                yield Stray(name, area, _heart(squares[own], each[own]), box_around(squares[own]))
                break


@dataclass(frozen=True)
class PartInWhole(Measurement):
    """The agglomerations in which one source's contours are larger than those of all sources together."""

    one: Table
    together: Table
    agglomerations: Layer

    @property
    def table(self) -> Table:
        return self.together

    def subject(self) -> tuple[object, ...]:
        return self.one.state, self.together.state, self.agglomerations

    def run(self) -> list[tuple[str, AreaExcess, Place]]:
        tables = self.one, self.together
        if not all(_placeable(table) and share_counted_twice(table) <= MOST_TWICE for table in tables):
            return []
        squares, covers = covers_of(*tables)
        found = []
        for zone in agglomeration_zones(squares, self.agglomerations):
            one, together = (cover.within(zone.own) for cover in covers)
            if (over := excess(one, together, 0)) and not disorder(one) and not disorder(together):
                found.append((zone.owners[0], over, _heart(squares[zone.own], one.above(over.level))))
        return found


@dataclass(frozen=True)
class AreasInUnits(Measurement):
    """By a unit's code: a place in it, and the least and the most square metres from each level up.

    The squares on a unit's border may belong to it or to its neighbour.
    """

    contours: Table
    unit_level: str
    levels: tuple[int, ...]

    @property
    def table(self) -> Table:
        return self.contours

    def subject(self) -> tuple[object, ...]:
        delivery = self.contours.delivery
        units = self.unit_level, delivery.units.edition(self.unit_level), delivery.reference_data
        return self.contours.state, digest([units, self.levels])

    def run(self) -> dict[str, Any]:
        if not _placeable(self.contours) or share_counted_twice(self.contours) > MOST_TWICE:
            return {}
        squares, (cover,) = covers_of(self.contours)
        units = self.contours.delivery.units.with_boundaries(self.unit_level).values_list("code", "boundary")
        blobs = {code: bytes(boundary.wkb) for code, boundary in units if boundary}
        boundaries = valid(shapely.from_wkb(np.array(list(blobs.values()), object)))
        points = dict(zip(blobs, shapely.point_on_surface(boundaries), strict=True))
        above = [cover.above(level) for level in self.levels]
        return {
            code: {
                "place": shapely.get_coordinates(points[code]).ravel().tolist(),
                "areas": [(float(each[own].sum()), float(each[near].sum())) for each in above],
            }
            for (code,), own, near in area_zones(squares, list(blobs), boundaries, alone=False)
        }
