"""The contours of a synthetic country, and the people within them."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import shapely

from reporting.demo.country import INHABITANTS_PER_KM2, Emitter, SyntheticCountry, SyntheticSource
from vocabularies.bands import LDEN, LNIGHT, Band, Form, bands
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS

Cells = dict[str, Any]

QUIETER_BY = {LDEN: 0, LNIGHT: 8}
RURAL_PER_KM2 = 140
PEOPLE_PER_DWELLING = 2.2


def emitters_of(sources: Iterable[SyntheticSource]) -> tuple[Emitter, ...]:
    return tuple(emitter for source in sources for emitter in source.emitters)


@cache
def _above(emitters: tuple[Emitter, ...], lden: int) -> shapely.Geometry:
    return shapely.union_all([emitter.above(lden) for emitter in emitters])


def _lden(band: Band) -> int:
    """Return the Lden of the places where a band of either indicator begins."""
    assert band.low
    return band.low + QUIETER_BY[band.indicator]


def contours(emitters: tuple[Emitter, ...], indicator: str) -> dict[str, shapely.Geometry]:
    """Return the area of each mandatory band."""
    areas = {}
    for band in bands(Form.RANGE, indicator, mandatory=True):
        louder = _above(emitters, _lden(band) + 5) if band.high else shapely.Polygon()
        areas[band.code] = _above(emitters, _lden(band)) - louder
    return areas


def towns(country: SyntheticCountry) -> shapely.Geometry:
    """Return the area of all agglomerations."""
    return shapely.MultiPolygon([town.geometry for town in country.agglomerations])


def _people(emitters: tuple[Emitter, ...], lden: int, town: shapely.Geometry, *, inside: bool) -> int:
    """Count the people at this level and above, inside the town or outside it.

    The louder a place, the fewer live there.
    """
    loud = _above(emitters, lden)
    in_town = (loud & town).area
    area = in_town if inside else loud.area - in_town
    density = INHABITANTS_PER_KM2 if inside else RURAL_PER_KM2
    return round(area / 1e6 * density * 0.8 ** (1 + (lden - 55) / 3))


def facade_rows(emitters: tuple[Emitter, ...], town: shapely.Geometry, *, inside: bool) -> Iterator[Cells]:
    """Yield the exposure in each mandatory band, inside the town or outside it."""
    for indicator in QUIETER_BY:
        levels = bands(Form.RANGE, indicator, mandatory=True)
        from_level = [_people(emitters, _lden(band), town, inside=inside) for band in levels]
        for band, people, louder in zip(levels, from_level, [*from_level[1:], 0], strict=True):
            yield {
                "exposure_type": FACADE,
                "noise_level": band.code,
                "exposed_people": people - louder,
                "exposed_schools": (people - louder) // 3500,
                "exposed_hospitals": (people - louder) // 20_000,
            }


def total_rows(emitters: tuple[Emitter, ...], town: shapely.Geometry) -> Iterator[Cells]:
    """Yield the exposure at each cumulative level, agglomerations included."""
    for band in bands(Form.CUMULATIVE):
        people = sum(_people(emitters, _lden(band), town, inside=inside) for inside in (True, False))
        yield {
            "exposure_type": INCLUDING_AGGLOMERATIONS,
            "noise_level": band.code,
            "exposed_people": people,
            "exposed_dwellings": round(people / PEOPLE_PER_DWELLING),
            "exposed_area": round(_above(emitters, _lden(band)).area / 1e6, 2),
        }


def sources_in(country: SyntheticCountry, town: SyntheticSource) -> dict[str, tuple[Emitter, ...]]:
    """Return what is heard in an agglomeration, by its code in applicableSource."""
    roads, railways, flights = map(emitters_of, (country.roads, country.railways, country.airports))
    heard = {
        "agglomerationRoad": roads + emitters_of(country.agglomerations),
        "agglomerationMajorRoad": roads,
        "agglomerationRailway": railways,
        "agglomerationMajorRailway": railways,
        "agglomerationAir": flights,
        "agglomerationMajorAirport": flights,
        "agglomerationIndustry": country.industry,
    }
    return {code: each for code, each in heard.items() if _above(each, 55).intersects(town.geometry)}
