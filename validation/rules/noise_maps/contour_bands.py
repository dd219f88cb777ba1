"""Whether each mandatory band has its contour: in the table, and at each airport and agglomeration."""

from collections import defaultdict
from collections.abc import Collection, Iterator

from django.contrib.gis.db.models.functions import PointOnSurface

from validation.delivery import Delivery, Table
from validation.findings import Case, Found, Level
from validation.measurements.map_parts import MapPart
from validation.naming import band_name, listing, sentence
from validation.rules.noise_maps.contour_maps import SourceMap, Stated, case_at, source_maps
from validation.rules.noise_maps.contours import CONTOUR_BAND_MISSING
from vocabularies.bands import BANDS, INDICATORS, LNIGHT, Band, Form, bands
from vocabularies.codelists.noise_maps import CONTOUR_CATEGORIES

MOST_SPELLINGS = 200  # of categories that are looked at; the list has 32
EVERYWHERE = ("agglomerationRoad", "agglomerationAllSources")  # no town has these only along its border


def _levels_drawn(table: Table) -> set[int]:
    """Return the lowest level of each category in the table.

    A misspelt category counts as its nearest code, since it has a finding of its own.
    """
    categories = table.rows.exclude(category=None).values_list("category", flat=True).distinct()
    known = table.listed(categories.filter(category__in=BANDS))
    misspelt = table.listed(categories.exclude(category__in=BANDS)[:MOST_SPELLINGS])
    others = map(CONTOUR_CATEGORIES.nearest, misspelt)
    return {BANDS[code].low or 0 for code in (*known, *others) if code}


def _absent(table: Table, indicator: str) -> tuple[list[Band], set[int]]:
    """Return the mandatory bands that a table with rows lacks, and the levels that it has."""
    key, memo = ("absent bands", table.state), table.delivery.memo
    if key not in memo:
        drawn = _levels_drawn(table)
        absent = [band for band in _mandatory(table, indicator) if band.low not in drawn]
        # Rows without a category have their own finding, and may be the very ones that seem absent.
        blank = table.rows.filter(category=None).values_list("pk", flat=True)
        if absent and len(table.listed(blank[: len(absent)])) == len(absent):
            absent = []
        memo[key] = absent, drawn
    return memo[key]


def _mandatory(table: Table, indicator: str) -> list[Band]:
    key, memo = ("form of bands", table.state), table.delivery.memo
    if key not in memo:
        memo[key] = Form.RANGE if table.rows.filter(location_line=None).exists() else Form.VALUE
    return bands(memo[key], indicator, mandatory=True)


def _reached(absent: list[Band], levels: Collection[int]) -> list[Band]:
    """Keep the bands that are no louder than one of these levels."""
    return [band for band in absent if (band.low or 0) <= max(levels, default=0)]


def levels_in_table(source: SourceMap, indicator: str) -> set[int]:
    """Return the levels at which one of a table's contours begins."""
    return _absent(source.tables[indicator], indicator)[1]


def missing_in_table(source: SourceMap, indicator: str, *, by_area: bool = True) -> list[Band]:
    """Return the bands that a table lacks although a louder contour, people or an area show them to exist."""
    if not source.tables[indicator].count:
        return []
    absent, drawn = _absent(source.tables[indicator], indicator)
    if not absent:
        return []
    stated = source.stated(indicator)
    return _reached(absent, drawn | stated.people | (stated.area if by_area else set()))


def missing_in_part(source: SourceMap, part: MapPart, indicator: str) -> list[Band]:
    """Return the bands that an airport or agglomeration lacks, of those that the table has elsewhere."""
    drawn = part.drawn.get(indicator)
    if not drawn or not drawn.levels or not part.owners:
        return []
    table, stated = source.tables[indicator], source.stated(indicator, part.owners)
    elsewhere = levels_in_table(source, indicator)
    absent = [band for band in _mandatory(table, indicator) if band.low in elsewhere - set(drawn.levels)]
    if source.is_major:
        return _reached(absent, {*drawn.levels, *stated.people, *stated.area})
    return [band for band in absent if band.low in stated.people]  # a town holds only a piece of the noise


def _words(missing: list[Band]) -> tuple[str, str]:
    """Return the bands for a message, and their codes for its value."""
    return listing(band_name(band.code) for band in missing), ", ".join(band.code for band in missing)


def _level(source: SourceMap) -> Level | None:
    return None if source.is_major else Level.WARNING


def _empty_table(source: SourceMap, indicator: str, owners: list[str], stated: Stated) -> Iterator[Found]:
    table, level = source.tables[indicator], _level(source)
    message = f"There are no {indicator} contours of {source.subject(owners)}."
    if not source.is_major:
        if not stated.people:
            return
    elif indicator == LNIGHT and stated.is_nobody:
        message += " Nobody is reported to be exposed at night."
        level = Level.INFO if source.owner_column else Level.WARNING  # only airports close for the night
    yield table.found([Case(message, about="".join(owners))], "", level)


def _table_gaps(source: SourceMap, indicator: str) -> Iterator[Found]:
    table = source.tables[indicator]
    if table.count and not _absent(table, indicator)[0]:
        return
    owners = source.owners if len(source.owners) == 1 else []
    if not table.count:
        yield from _empty_table(source, indicator, owners, source.stated(indicator))
        return
    missing = missing_in_table(source, indicator)
    # The loudest levels of a source are often not reached inside a town.
    if not missing and not source.is_major:
        return
    names, codes = _words(missing or _absent(table, indicator)[0])
    message = f"{sentence(source.subject(owners))} has no contour for {names}."
    if not missing:
        message += " Nobody is reported to be exposed to that much noise."
    case = Case(message, value=codes, about="".join(owners))
    yield table.found([case], "category", _level(source) if missing else Level.INFO)


@CONTOUR_BAND_MISSING.on_delivery("df4_8")
def missing_contours(delivery: Delivery) -> Iterator[Found]:
    for source in source_maps(delivery):
        for indicator in INDICATORS:
            yield from _table_gaps(source, indicator)


def _is_unmapped(source: SourceMap, part: MapPart, indicator: str) -> bool:
    """Tell whether an agglomeration reports people, and has none of the contours in a table with rows."""
    drawn = part.drawn.get(indicator)
    if source.is_major or not drawn or not source.tables[indicator].count:
        return False  # an airport without any contour is in none, which source-not-covered says
    has_any = drawn.areas if source.noise_source in EVERYWHERE else drawn.levels
    return not has_any and bool(source.stated(indicator, part.owners).people)


def _unmapped_town(town: str, lacking: list[tuple[SourceMap, list[str]]]) -> Found:
    source, indicators = lacking[0]
    kinds = [
        each.noise if len(which) == len(INDICATORS) else f"{each.noise} for {which[0]}"
        for each, which in lacking
    ]
    message = f"{source.names([town])} has no contours of {listing(kinds)}, but reports people exposed."
    rows = source.sources().table.rows.filter(agglomeration_id=town)
    point = rows.values_list(PointOnSurface("geometry"), flat=True).first()
    case = Case(message, value=town, location=point.coords if point else None, about=town)
    return source.tables[indicators[0]].found([case], "", Level.WARNING)


@CONTOUR_BAND_MISSING.on_delivery("df4_8")
def missing_in_places(delivery: Delivery) -> Iterator[Found]:
    sources = [source for source in source_maps(delivery) if source.owner_column]
    unmapped: dict[str, list[tuple[SourceMap, list[str]]]] = defaultdict(list)
    for source in sources:
        for part in source.parts:
            lacking = [indicator for indicator in INDICATORS if _is_unmapped(source, part, indicator)]
            if lacking:
                unmapped[part.owners[0]].append((source, lacking))
            others = [indicator for indicator in INDICATORS if indicator not in lacking]
            if missing := [band for each in others for band in missing_in_part(source, part, each)]:
                names, codes = _words(missing)
                message = f"{sentence(source.subject(part.owners))} has no contour for {names}."
                case = case_at(part, message, part.owners, codes)
                yield source.tables[missing[0].indicator].found([case], "category", _level(source))
    for town, kinds in unmapped.items():
        yield _unmapped_town(town, kinds)
    for source in sources:
        if any(table.count for table in source.tables.values()) and len(source.owners) > 1:
            source.sources()  # without them, these could not be told apart
