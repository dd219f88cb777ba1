"""Country outlines from Natural Earth, in EPSG:3035. Coasts and borders can be a few kilometres off."""

import zipfile
from functools import cache
from pathlib import Path

import shapely

ARCHIVE = Path(__file__).parent / "data" / "outlines.zip"
CREDIT = "Country outlines: Natural Earth"


@cache
def outline(code: str) -> shapely.MultiPolygon:
    """Return the outline of a country, with its islands and outermost regions."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        return shapely.from_wkb(archive.read(f"{code}.wkb"))


@cache
def backdrop() -> dict[str, shapely.MultiPolygon]:
    """Return the outlines of the reporting countries and all the land around Europe, by country code."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        return {Path(name).stem: shapely.from_wkb(archive.read(name)) for name in archive.namelist()}


def most_km2(code: str) -> float:
    """Return an area that cannot fit into the country. The margin is for its coarse outline."""
    return outline(code).area / 1e6 * 1.25
