"""Stores reference data. `dataflows.reference_files` reads it from the files that Eurostat publishes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules
from typing import NamedTuple

from django.db import connection
from django.db.models import Max

from vocabularies import codelists
from vocabularies.codelist import CodeList
from vocabularies.models import ExtraCode, Load, TerritorialUnit
from vocabularies.units import LAU, NUTS, edition_name

BATCH_UNITS, BATCH_BYTES = 5000, 20_000_000

# Codes, names, parents and boundaries come in different files, so a file never blanks what another gave.
_UPSERT = """
    INSERT INTO vocabularies_territorialunit AS unit (country, level, version, code, name, parent, boundary)
    SELECT country, level, version, code, name, parent, CASE WHEN NOT ST_IsEmpty(area) THEN area END
    FROM unnest(%s::text[], %s::text[], %s::int[], %s::text[], %s::text[], %s::text[], %s::bytea[])
        AS given (country, level, version, code, name, parent, ewkb),
        ST_Multi(ST_CollectionExtract(ST_MakeValid(ST_GeomFromEWKB(ewkb)), 3)) AS area
    ON CONFLICT (country, version, level, code) DO UPDATE SET
        name = coalesce(nullif(excluded.name, ''), unit.name),
        parent = coalesce(nullif(excluded.parent, ''), unit.parent),
        boundary = coalesce(excluded.boundary, unit.boundary)
"""
# Eurostat's LAU boundaries do not name their NUTS 3 region. Another edition or the place may tell it.
_FIND_PARENTS = (
    """
    UPDATE vocabularies_territorialunit AS lau SET parent = other.parent
    FROM vocabularies_territorialunit AS other
    WHERE lau.level = 'LAU' AND lau.parent = '' AND other.parent <> ''
        AND (other.country, other.level, other.code) = (lau.country, lau.level, lau.code)
    """,
    """
    UPDATE vocabularies_territorialunit AS lau SET parent = region.code
    FROM vocabularies_territorialunit AS region
    WHERE lau.level = 'LAU' AND lau.parent = '' AND region.level = 'NUTS3' AND region.country = lau.country
        AND region.boundary && lau.boundary
        AND ST_Intersects(region.boundary, ST_PointOnSurface(lau.boundary))
    """,
)


class GivenUnit(NamedTuple):
    """A territorial unit as one file gives it, which may be only in part."""

    country: str
    level: str
    version: int
    code: str
    name: str = ""
    parent: str = ""
    boundary: bytes | None = None  # EWKB in EPSG:3035

    @property
    def edition(self) -> str:
        """The name of the unit's edition, such as NUTS 2021."""
        return edition_name(self.level, self.version)


def version() -> str:
    """Return a stamp that changes whenever anything is loaded."""
    return str(Load.objects.aggregate(last=Max("pk", default=0))["last"])


def extra_codes(codelist: CodeList) -> dict[str, str]:
    """Return the loaded codes, which count as known beside the built-in ones, with their labels."""
    return dict(ExtraCode.objects.filter(codelist=codelist.name).order_by("pk").values_list("code", "label"))


def with_extra_codes(codelist: CodeList) -> CodeList:
    """Return a copy of a code list that also has the loaded codes."""
    return replace(codelist, labels={**codelist.labels, **extra_codes(codelist)})


def built_in_codelists() -> list[CodeList]:
    modules = (
        import_module(f"{codelists.__name__}.{each.name}") for each in iter_modules(codelists.__path__)
    )
    return [each for module in modules for each in vars(module).values() if isinstance(each, CodeList)]


def store_units(units: Iterable[GivenUnit], *, replace: bool = False) -> Counter[str]:
    """Store territorial units, and return how many each edition got.

    `replace` first drops each edition of each country that they belong to.
    """
    seen: dict[tuple[str, str], set[str]] = {}
    with connection.cursor() as cursor:
        for batch in _batches(units):
            for unit in batch:
                if replace and (unit.edition, unit.country) not in seen:
                    levels = [LAU] if unit.level == LAU else NUTS
                    edition = TerritorialUnit.objects.filter(version=unit.version, level__in=levels)
                    edition.filter(country=unit.country).delete()
                seen.setdefault((unit.edition, unit.country), set()).add(unit.code)
            cursor.execute(_UPSERT, [list(column) for column in zip(*batch, strict=True)])
        cursor.execute("ANALYZE vocabularies_territorialunit")
        for statement in _FIND_PARENTS:
            cursor.execute(statement)
    counts: Counter[str] = Counter()
    for (name, _), codes in seen.items():
        counts[name] += len(codes)
    return counts


def _batches(units: Iterable[GivenUnit]) -> Iterator[list[GivenUnit]]:
    """No batch has a unit twice, since one statement cannot change a row twice."""
    batch: dict[tuple[object, ...], GivenUnit] = {}
    size = 0
    for unit in units:
        if earlier := batch.get(unit[:4]):
            unit = GivenUnit._make(new or old for new, old in zip(unit, earlier, strict=True))
        batch[unit[:4]] = unit
        size += len(unit.boundary or b"")
        if len(batch) >= BATCH_UNITS or size >= BATCH_BYTES:
            yield list(batch.values())
            batch, size = {}, 0
    if batch:
        yield list(batch.values())
