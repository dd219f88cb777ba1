"""A synthetic region in the middle of a real country: two towns, roads, railways and an airport."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import shapely
from numpy.random import Generator

from vocabularies.outlines import outline

INHABITANTS_PER_KM2 = 2600
STEP = 120  # metres between the vertices of a line


@dataclass(frozen=True, eq=False)
class Emitter:
    """A line that makes noise. The noise is louder on one side here and on the other there."""

    line: shapely.LineString
    reach: np.ndarray  # metres to 55 dB Lden at each vertex, to the left and to the right
    tapers: bool = False  # a flight path, whose louder contours are also shorter

    def above(self, decibels: float) -> shapely.Geometry:
        """Return the area where Lden is at this level or higher."""
        points = shapely.get_coordinates(self.line)
        steps = (decibels - 55) / 5
        reach = self.reach * (0.64 if self.tapers else 0.53) ** steps
        if self.tapers:
            along = np.linspace(-1, 1, len(points)) / 0.66**steps
            reach = reach * np.clip(1 - along**2, 0, 1) ** 0.8
        direction = np.gradient(points, axis=0)
        left = direction[:, ::-1] * (-1, 1) / np.hypot(*direction.T)[:, None]
        wide = reach[0] > 0
        left_side = (points + left * reach[0, :, None])[wide]
        right_side = (points - left * reach[1, :, None])[wide]
        ring = np.concatenate([left_side, right_side[::-1]])
        ribbon = shapely.make_valid(shapely.Polygon(ring), method="structure")
        ends = [shapely.Point(points[end]).buffer(reach[:, end].min() * 0.99, 6) for end in (0, -1)]
        return shapely.union_all([ribbon, *ends])


@dataclass(frozen=True, eq=False)
class SyntheticSource:
    """An agglomeration, or a major road, railway or airport."""

    identifier: str
    name: str
    geometry: shapely.Geometry
    amount: int  # inhabitants, or traffic in a year
    emitters: tuple[Emitter, ...] = ()  # for an agglomeration, its streets


@dataclass(frozen=True, eq=False)
class SyntheticCountry:
    """All sources of noise in a country's synthetic region."""

    code: str
    agglomerations: tuple[SyntheticSource, ...]
    roads: tuple[SyntheticSource, ...]
    railways: tuple[SyntheticSource, ...]
    airports: tuple[SyntheticSource, ...]
    industry: tuple[Emitter, ...]

    def without(self, slugs: Collection[str]) -> SyntheticCountry:
        """Return the country without these datasets' sources, so that no other dataset counts them."""
        lacking: dict[str, Any] = {slug.removeprefix("major-"): () for slug in slugs}
        return replace(self, **lacking)


def _waves(rng: Generator, along: np.ndarray, *lengths: float) -> np.ndarray:
    """Return a smooth random signal between -1 and 1."""
    return np.mean([np.sin(along * 2 * np.pi / length + rng.uniform(0, 7)) for length in lengths], axis=0)


def _emitter(rng: Generator, ends: np.ndarray, reach: float, *, tapers: bool = False) -> Emitter:
    """Make a slightly bent line between two points, whose noise reaches about this many metres."""
    start, end = ends
    length = float(np.hypot(*(end - start)))
    share = np.linspace(0, 1, max(12, round(length / STEP)))
    bend = 0.09 * np.sin(np.pi * share) * _waves(rng, share, 0.7, 1.6)
    points = start + np.outer(share, end - start) + np.outer(bend, (end - start)[::-1] * (-1, 1))
    roughness = 0.06 if tapers else 0.55
    sides = [1 + roughness * _waves(rng, share * length, 700, 1300, 2900, 7100) for _ in ("left", "right")]
    return Emitter(shapely.LineString(points.round(1)), reach * np.array(sides), tapers)


def _town(rng: Generator, identifier: str, name: str, centre: np.ndarray, radius: float) -> SyntheticSource:
    """Make a roughly round agglomeration, with a ring road and five streets that lead out of it."""

    def towards(angle: float, share: float) -> np.ndarray:
        return centre + radius * share * np.array([np.cos(angle), np.sin(angle)])

    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    shares = 1 + 0.25 * _waves(rng, angles, np.pi, 2 * np.pi / 3, 2 * np.pi / 5, 2 * np.pi / 11)
    boundary = shapely.Polygon(np.round([towards(*each) for each in zip(angles, shares, strict=True)]))
    spokes = np.linspace(0, 2 * np.pi, 6) + rng.uniform(0, 1)
    streets = [(towards(angle, 0.1), towards(angle, 0.85)) for angle in spokes[:-1]]
    streets += [(towards(a, 0.55), towards(b, 0.55)) for a, b in zip(spokes, spokes[1:], strict=False)]
    emitters = tuple(_emitter(rng, np.array(ends), 170) for ends in streets)
    inhabitants = round(boundary.area / 1e6 * INHABITANTS_PER_KM2)
    return SyntheticSource(identifier, name, boundary, inhabitants, emitters)


@cache
def synthetic_country(code: str) -> SyntheticCountry:
    """Make a country's region, which is the same each time and a little different in each country."""
    rng = np.random.default_rng(list(code.encode()))
    mainland = max(outline(code).geoms, key=lambda part: part.area)
    middle = shapely.get_coordinates(shapely.maximum_inscribed_circle(mainland, 2000))[0].round(-3)
    turn = rng.uniform(-0.6, 0.6)
    busy = rng.uniform(0.8, 1.25)  # times the usual traffic
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])

    def at(*kilometres: tuple[float, float]) -> np.ndarray:
        return middle + 1000 * np.array(kilometres) @ rotation

    def segments(
        prefix: str, kind: str, usual_traffic: int, reach: float, *routes: np.ndarray
    ) -> tuple[SyntheticSource, ...]:
        made = []
        for number, ends in enumerate(routes, 1):
            load = busy * rng.uniform(0.6, 1.4)
            emitter = _emitter(rng, ends, reach * load**0.6)
            identifier = f"{prefix}_{code}_00_{number}"
            name = f"Synthetic {kind} {number}"
            traffic = int(round(usual_traffic * load, -2))
            made.append(SyntheticSource(identifier, name, emitter.line, traffic, (emitter,)))
        return tuple(made)

    city, town = (-8.0, 0.0), (11.0, 4.0)
    roads = [((-22, -3), city), (city, town), (town, (22, 1)), (city, (-11, 13)), (town, (7, -12))]
    railways = [((-21, 6), (-8, 1.8)), ((-8, 1.8), (10, 6)), ((10, 6), (16, 14))]
    runways = [at((-17, -10), (5, -7)), at((-8.5, 0), (-3.5, -17))]
    flights = tuple(_emitter(rng, ends, 1500 * busy, tapers=True) for ends in runways)
    flight_path = shapely.get_coordinates(flights[0].line)
    airfield = shapely.Point(flight_path[len(flight_path) // 2])
    movements = int(round(140_000 * busy, -2))
    factories = [((-5.5, 2.5), (-4.6, 3.0)), ((12, 2), (12.7, 2.2))]
    return SyntheticCountry(
        code,
        agglomerations=(
            _town(rng, f"AG_{code}_00_1", "Synthetic City", at(city)[0], 6200 * busy**0.3),
            _town(rng, f"AG_{code}_00_2", "Synthetic Town", at(town)[0], 4200),
        ),
        roads=segments("RD", "Motorway", 12_000_000, 620, *(at(*ends) for ends in roads)),
        railways=segments("RL", "Railway", 70_000, 380, *(at(*ends) for ends in railways)),
        # No real airport's code begins with ZZ.
        airports=(SyntheticSource(f"ZZ{code}", "Synthetic Airport", airfield, movements, flights),),
        industry=tuple(_emitter(rng, at(*ends), 420) for ends in factories),
    )
