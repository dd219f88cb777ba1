"""Comparing the totals of reporting cycles, on the countries, places and sources that all of them have."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from reporting.public.database import PublishedCycle
from reporting.public.exposure import Compilation
from reporting.public.reasons import UNCHECKED, Reason
from reporting.public.totals import COUNTRIES, Key, Place, PublishedSource, Total
from vocabularies import countries, loading
from vocabularies.units import COUNTRY, NUTS

Pieces = dict[tuple[str, str], tuple[Place, Total]]  # by series and code


@dataclass
class CycleComparison:
    """One place's total in each cycle, cut down to what the cycles with figures have in common."""

    totals: dict[str, Total]  # by cycle
    compared: list[str] = field(default_factory=list)  # the cycles that have figures, if several do
    countries: list[str] = field(default_factory=list)  # the names of those that the comparison rests on
    left_out: list[str] = field(default_factory=list)  # countries and places that some cycle lacks
    has_faults: bool = False  # within what is compared, so that a difference says little

    @property
    def is_possible(self) -> bool:
        return len(self.compared) < 2 or bool(self.countries)


def compare_cycles(
    places: Iterable[tuple[PublishedCycle, Place]], country: str, source: PublishedSource, key: Key
) -> CycleComparison:
    """Compare Europe, a country or an agglomeration between cycles, on the parts that have this figure."""
    found = {published.cycle.name: (published, place) for published, place in places}
    totals = {name: place.total(source) for name, (_, place) in found.items()}
    compared = [name for name in totals if key in totals[name].figures]
    if len(compared) < 2:
        return CycleComparison(totals)
    comparison = CycleComparison(totals, compared)
    _, place = found[compared[0]]
    if country and place.kind != COUNTRY:  # an agglomeration is the same place in each
        comparison.countries = [countries.COUNTRIES[country].name]
        comparison.has_faults = any(_is_faulty(totals[name], key) for name in compared)
        return comparison

    reference_data = loading.version()
    kept: dict[str, list[Total]] = {name: [] for name in compared}
    for code in [country] if country else countries.COUNTRIES:
        pieces = [
            _pieces(Compilation(found[name][0], code, reference_data), source, key) for name in compared
        ]
        common = _in_common(pieces)
        title = countries.COUNTRIES[code].name
        if common:
            comparison.countries.append(title)
            comparison.left_out += (
                name if country else f"{name} ({title})" for name in _others(pieces, common)
            )
            for name, own in zip(compared, pieces, strict=True):
                kept[name] += (own[piece][1] for piece in common)
        elif any(pieces):
            comparison.left_out.append(title)
    for name in compared:
        whole, part = totals[name], Total.of(kept[name])
        comparison.has_faults |= _is_faulty(part, key)
        if part.figures != whole.figures:
            counts = {} if country else {COUNTRIES: (len(comparison.countries), whole.counts[COUNTRIES][1])}
            totals[name] = replace(part, applies=True, counts=counts)
            totals[name].note(Reason.COMPARED)
    return comparison


def _is_faulty(total: Total, key: Key) -> bool:
    """Tell whether a figure is known to lack a part or to have errors."""
    return any(reason not in (*UNCHECKED, Reason.DUE_UNKNOWN) for reason in total.reasons(key))


def _pieces(compilation: Compilation, source: PublishedSource, key: Key) -> Pieces:
    if not compilation.maps:
        return {}
    return {
        (series, piece.code): (piece, piece.series[series])
        for piece in compilation.pieces()
        for series in source.parts
        if series in piece.series and key in piece.series[series].figures
    }


def _in_common(pieces: list[Pieces]) -> list[tuple[str, str]]:
    """Return the pieces that each cycle has, without the regions of a network that all have whole."""
    first, *others = pieces
    common = [name for name in first if all(name in other for other in others)]
    whole = {series for series, code in common if first[series, code][0].kind == COUNTRY}
    return [name for name in common if name[0] not in whole or first[name][0].kind not in NUTS]


def _others(pieces: list[Pieces], common: list[tuple[str, str]]) -> list[str]:
    """Name the pieces that are not compared."""
    in_part = {series for series, _ in common}
    whole = {series for series, code in common if pieces[0][series, code][0].kind == COUNTRY}
    names = {}
    for own in pieces:
        networks = {series for (series, _), (place, _) in own.items() if place.kind == COUNTRY}
        for (series, code), (place, _) in own.items():
            # A network that is compared in part is named by its regions, and else as a whole.
            is_repeated = series in in_part if place.kind == COUNTRY else series in networks - in_part
            if (series, code) not in common and series not in whole and not is_repeated:
                names[place.name] = set(code.split())
    # An airport may be in a group in one cycle, and by itself in another.
    return sorted(name for name, codes in names.items() if not any(codes < other for other in names.values()))
