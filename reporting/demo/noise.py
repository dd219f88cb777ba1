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
    assert band.low
    return band.low + QUIETER_BY[band.indicator]


def contours(emitters: tuple[Emitter, ...], indicator: str) -> dict[str, shapely.Geometry]:
    """The area of each mandatory band."""
    return {
        band.code: _above(emitters, _lden(band))
        - (_above(emitters, _lden(band) + 5) if band.high else shapely.Polygon())
        for band in bands(Form.RANGE, indicator, mandatory=True)
    }


def towns(country: SyntheticCountry) -> shapely.Geometry:
    return shapely.MultiPolygon([town.geometry for town in country.agglomerations])


def _people(emitters: tuple[Emitter, ...], lden: int, town: shapely.Geometry, *, inside: bool) -> int:
    """At this level and above. The louder a place, the fewer live there."""
    loud = _above(emitters, lden)
    in_town = (loud & town).area
    area, density = (in_town, INHABITANTS_PER_KM2) if inside else (loud.area - in_town, RURAL_PER_KM2)
    return round(area / 1e6 * density * 0.8 ** (1 + (lden - 55) / 3))


def facade_rows(emitters: tuple[Emitter, ...], town: shapely.Geometry, *, inside: bool) -> Iterator[Cells]:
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
    """What is heard in an agglomeration, by its code in applicableSource."""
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
