"""The contours against the sources of DF1_5: sources without contours, and contours without a source."""

from collections.abc import Iterator

from django.db.models import Q

from dataflows.exposure import with_major_part
from dataflows.models.df4_8_contours import Contours
from dataflows.schema.columns import Shape
from validation.delivery import Table
from validation.findings import CAP, Case, Found
from validation.measurements.covering import Gap, Gaps
from validation.measurements.layers import layers_of
from validation.measurements.map_parts import LEAST_STRAY
from validation.measurements.soundness import spots
from validation.measurements.wording import area, distance, extent_of, labels
from validation.naming import noise_name, source_name
from validation.rules.noise_maps.contour_bands import levels_in_table, missing_in_part, missing_in_table
from validation.rules.noise_maps.contour_maps import SourceMap, case_at, map_of
from validation.rules.noise_maps.contours import CONTOURS_WITHOUT_SOURCE
from validation.rules.noise_maps.exposure_completeness import declares
from validation.rules.sources.coverage import SOURCE_NOT_COVERED, is_major
from vocabularies.bands import INDICATORS, LDEN, LNIGHT, Band, Form
from vocabularies.codelists.common import AGGLOMERATION_SOURCES

LONGEST_TUNNEL = 5000  # metres: a longer road or railway without any contour has them somewhere else


def _gaps(source: SourceMap, indicator: str) -> list[Gap]:
    """Return what one table leaves uncovered. For Lnight, only what the Lden contours do cover."""
    day = source.tables[LDEN]
    unless = day if day.count and indicator != LDEN else None
    return Gaps(source.tables[indicator], source.sources(), unless).gaps()


@SOURCE_NOT_COVERED.on_tables(Contours, where=is_major)
def uncovered_sources(table: Table) -> Iterator[Found]:
    source, indicator = map_of(table)
    sources = source.sources()
    layer = next((layer for layer in layers_of(table) if layer.windows()), None)
    # Contours in the wrong coordinate system cover nothing, and have a finding of their own.
    if layer is None or len({spot.row for spot in spots(layer, "abroad")}) == table.count:
        return
    abroad = {spot.row for spot in spots(sources, "abroad")}  # so have such sources
    gaps = [gap for gap in _gaps(source, indicator) if gap.row not in abroad]
    names = labels(sources, (gap.row for gap in gaps[:CAP]))
    if sources.shape is Shape.POINT:
        excused = {row for row, (code, _) in names.items() if _is_excused(source, indicator, code or "")}
        gaps = [gap for gap in gaps[:CAP] if gap.row not in excused]
    elif len({gap.row for gap in gaps}) > sources.table.count / 2 and _is_hollow(source, indicator, []):
        return
    found = table.found((_gap_case(source, *names[gap.row], gap) for gap in gaps[:CAP]), layer.column.attname)
    found.count = len(gaps)
    yield found


def _is_hollow(source: SourceMap, indicator: str, owners: list[str]) -> bool:
    """Tell whether contour-band-missing reports the innermost band, in which the sources would lie."""
    parts = [part for part in source.parts if set(owners) & set(part.owners) and indicator in part.drawn]
    missing: list[Band] = missing_in_table(source, indicator)
    missing += [band for part in parts for band in missing_in_part(source, part, indicator)]
    drawn = [level for part in parts for level in part.drawn[indicator].levels]
    top = max(drawn, default=0) if owners else max(levels_in_table(source, indicator), default=0)
    return bool(top) and any(band.form is Form.RANGE and (band.low or 0) > top for band in missing)


def _is_excused(source: SourceMap, indicator: str, airport: str) -> bool:
    """Tell whether an airport is quiet at night, or lies where another finding asks for a band."""
    is_quiet = indicator == LNIGHT and source.stated(LNIGHT, [airport]).is_nobody
    return is_quiet or _is_hollow(source, indicator, [airport])


def _gap_case(source: SourceMap, identifier: str | None, number: int, gap: Gap) -> Case:
    name = source_name(source.exposure.delivery, identifier) if identifier else f"in row {number}"
    name = f"{_noun(source)} {name}"
    if not gap.length:
        message = f"The {name} lies outside the contours."
    elif gap.is_whole:
        message = f"The whole {name}, {distance(gap.length)} long, lies outside the contours."
    else:
        message = f"A stretch of {distance(gap.length)} of the {name} lies outside the contours."
    extent = bytes.fromhex(gap.outline) or None
    return Case(message, None, identifier, gap.place, extent, about=identifier or f"row {number}")


def _noun(source: SourceMap) -> str:
    return getattr(source.sources().table.model, "noun", "source")


@CONTOURS_WITHOUT_SOURCE.on_tables(Contours)
def contours_without_source(table: Table) -> Iterator[Found]:
    source, indicator = map_of(table)
    kind, rows = source.noise_source, source.sources().table.rows
    is_declared = kind in AGGLOMERATION_SOURCES.codes
    if not rows.filter(declares(kind) if is_declared else Q()).exists():
        lacking = f"agglomeration with {noise_name(kind)}" if is_declared else table.schema.title.lower()
        if indicator == LDEN or not source.tables[LDEN].count:
            yield table.found([Case(f"DF1_5 has no {lacking}.")])
    elif source.is_major:
        yield table.found(_far_from_sources(source, indicator))
    elif is_declared:
        yield table.found(_undeclared_in_towns(source, indicator))


def _far_from_sources(source: SourceMap, indicator: str) -> Iterator[Case]:
    strays = [stray for stray in source.measured.strays() if stray.indicator == indicator]
    if not strays:
        return
    # A source that is left without contours is the same mistake: one of the two is in the wrong place.
    gaps = _gaps(source, LDEN) if source.tables[LDEN].count else []
    if any(gap.is_whole and not 0 < gap.length < LONGEST_TUNNEL for gap in gaps):
        return
    for stray in strays:
        message = f"{area(stray.area)} of {indicator} contours lie far from every {_noun(source)} in DF1_5."
        yield Case(message, location=stray.place, extent=extent_of(stray.box))


def _undeclared_in_towns(source: SourceMap, indicator: str) -> Iterator[Case]:
    declared = Q(*map(declares, with_major_part(source.noise_source)), _connector=Q.OR)
    rows = source.sources().table.rows.filter(declared | Q(applicable_sources=None))
    # Figures for a source that is not declared have a blocker.
    excused = {*rows.values_list("agglomeration_id", flat=True), *source.owners}
    for part in source.parts:
        areas = {name: max(drawn.areas.values(), default=0) for name, drawn in part.drawn.items()}
        first = next((name for name in INDICATORS if areas.get(name, 0) > LEAST_STRAY), None)
        if first == indicator and part.owners and excused.isdisjoint(part.owners):
            message = (
                f"{source.names(part.owners)} has {area(areas[indicator])} of contours of "
                f"{noise_name(source.noise_source)}, which is not in its applicableSource in DF1_5."
            )
            yield case_at(part, message, part.owners, part.owners[0])
