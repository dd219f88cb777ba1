"""The reported areas against those of the Lden contours: of each airport, each unit and the country."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import Count, Min, Sum

from dataflows.exposure import AREA, is_given
from dataflows.geometry.paths import Place
from dataflows.models.df4_8 import MajorExposureValues
from validation.delivery import Delivery, Table
from validation.findings import Case, Found
from validation.measurements.bands import area_at_or_above, is_measurable
from validation.measurements.map_parts import AreasInUnits, MapPart
from validation.measurements.nesting import STEP
from validation.naming import listing, unit_name
from validation.rules.noise_maps.contour_bands import levels_in_table, missing_in_part, missing_in_table
from validation.rules.noise_maps.contour_geometry import AREA_DIFFERS, AREA_TOLERANCE, LEAST_IN_UNIT
from validation.rules.noise_maps.contour_maps import SourceMap, maps_in
from validation.rules.noise_maps.exposure_rounding import ROUNDED_AREA
from validation.rules.noise_maps.exposure_rows import exposure_in, linked
from validation.slips import FOR_KM2, hint, likely_slip
from vocabularies.bands import BANDS, LDEN, Band, Form, bands, codes
from vocabularies.codelists.noise_maps import INCLUDING_AGGLOMERATIONS
from vocabularies.units import COUNTRY, LEVELS

SAME_AS_BAND = 0.1  # the share within which a figure is taken for the area of a band
EXACTLY_AS_BAND = 0.01  # the share within which that is no accident, however small the difference
MOST_ASTRAY = 0.1  # of the contours: more of them far from every source explain a difference
MOST_PAIRED = 200  # places that are searched for two that have each other's figures
CUMULATIVE = tuple(band.low or 0 for band in bands(Form.CUMULATIVE))


class StatedArea(NamedTuple):
    """The sum of exposedArea at one level."""

    km2: float
    rows: int
    first: int  # row


@dataclass
class AreaComparison:
    """The figures of one place, and the km² of its contours from each level up."""

    stated: dict[int, StatedArea]
    drawn: dict[int, float]
    name: str = ""
    about: str = ""
    place: Place | None = None
    at_most: dict[int, float] = field(default_factory=dict)  # if more than `drawn` may belong to the place
    slack: float = 0  # km²
    missing: list[Band] = field(default_factory=list)  # bands that have a finding of their own
    is_mislabelled: bool = False  # and so have contours in the wrong band, table or place

    def differing(self) -> list[int]:
        """Return the levels at which the figures do not match the contours."""
        levels = [level for level in CUMULATIVE if level in self.stated and level in self.drawn]
        if differing := [level for level in levels if self._differs(level, self.stated[level])]:
            return differing
        if self.at_most or not self._is_by_band(EXACTLY_AS_BAND):
            return []
        short = [
            n for n in levels if self.stated[n].km2 < self.drawn[n] * (1 - 3 * EXACTLY_AS_BAND) - ROUNDED_AREA
        ]
        return short if len(short) > 1 else []

    def fits(self, other: AreaComparison) -> bool:
        """Tell whether another place's figures match these contours."""
        levels = other.stated.keys() & self.drawn.keys()
        return bool(levels) and not any(self._differs(level, other.stated[level]) for level in levels)

    def _differs(self, level: int, stated: StatedArea) -> bool:
        nearest = self._nearest(level, stated.km2)
        has_hole = any(band.form is Form.RANGE and (band.low or 0) >= level for band in self.missing)
        is_explained = self.is_mislabelled or (has_hole and stated.km2 > nearest)
        if is_explained and not self._slip():
            return False
        return abs(stated.km2 - nearest) > max(
            AREA_TOLERANCE * nearest, self.slack, ROUNDED_AREA * stated.rows
        )

    def _nearest(self, level: int, km2: float) -> float:
        """Return the area that the contours may have which is nearest to a figure."""
        return min(max(km2, self.drawn[level]), self.at_most.get(level, self.drawn[level]))

    def cause(self) -> str:
        """Word the likely cause of the difference as a last sentence, or give nothing."""
        by_band = "the areas of single bands, without the louder ones"
        return hint(self._slip() or (by_band if self._is_by_band(SAME_AS_BAND) else None))

    def _slip(self) -> str | None:
        """Name the wrong unit, if one explains most of the figures."""
        figures = {n: stated.km2 for n, stated in self.stated.items() if n in self.drawn and stated.km2}
        for slip, factor in FOR_KM2.items():
            named = [likely_slip(km2, self._nearest(n, km2 / factor), FOR_KM2) for n, km2 in figures.items()]
            if 2 * named.count(slip) > len(named):
                return slip
        return None

    def _is_by_band(self, tolerance: float) -> bool:
        """Tell whether each figure is the area up to the next band, or each that up to the next figure."""

        def is_band(level: int, width: int) -> bool:
            band = self.drawn[level] - self.drawn.get(level + width, 0)
            return abs(self.stated[level].km2 - band) <= tolerance * band + ROUNDED_AREA

        levels = self.stated.keys() & self.drawn.keys()
        return any(all(is_band(level, width) for level in levels) for width in (STEP, 2 * STEP))

    def _drawn_words(self, level: int) -> str:
        ends = self.drawn[level], self.at_most.get(level, self.drawn[level])
        return " to ".join(dict.fromkeys(f"{km2:,.2f}" for km2 in ends))

    def case(self, cause: str) -> Case:
        levels = self.differing()
        first = self.stated[levels[0]]
        stated = listing(f"{self.stated[level].km2:,.2f}" for level in levels)
        drawn = listing(map(self._drawn_words, levels))
        message = (
            f"{f'For {self.name}, ' if self.name else ''}exposedArea at {listing(levels)} dB and above "
            f"{'is' if first.rows == 1 else 'adds up to'} {stated} km², and the contours measure "
            f"{drawn} km².{cause}"
        )
        row = first.first if first.rows == 1 else None
        return Case(message, row, round(first.km2, 4), self.place, about=self.about)


Sums = dict[str, list[dict[str, Any]]]  # by airport or unit, one for each level


def _sums(table: Table, attname: str) -> Sums:
    rows = exposure_in(table).counted(linked(table))
    rows = rows.filter(exposure_type=INCLUDING_AGGLOMERATIONS, noise_level__in=codes(Form.CUMULATIVE))
    groups = rows.values(attname, "noise_level").annotate(
        km2=Sum("exposed_area"), given=Count("pk", filter=is_given(AREA)), rows=Count("pk"), first=Min("pk")
    )
    sums = defaultdict(list)
    for group in groups.order_by():
        sums[group[attname] or ""].append(group)
    return sums


def _stated(sums: Sums, owners: list[str], fewest: int = 1) -> dict[int, StatedArea]:
    """Add up the figures of these airports or units, at the levels at which at least `fewest` have rows.

    A level with an empty or negative figure is left out, since that has a finding of its own.
    """
    by_level = defaultdict(list)
    for owner in owners:
        for group in sums.get(owner, ()):
            by_level[BANDS[group["noise_level"]].low or 0].append(group)
    return {
        level: StatedArea(sum(g["km2"] for g in groups), sum(g["rows"] for g in groups), groups[0]["first"])
        for level, groups in by_level.items()
        if len(groups) >= fewest and all(group["given"] == group["rows"] for group in groups)
    }


def _is_mislabelled(part: MapPart) -> bool:
    """Tell whether the Lden contours may be in the wrong bands or table, which another rule says."""
    return bool(part.night_excess or part.copied or (LDEN in part.drawn and part.drawn[LDEN].order))


def _of_country(source: SourceMap, sums: Sums) -> AreaComparison:
    contours = source.tables[LDEN]
    areas = {level: area_at_or_above(contours, level) for level in levels_in_table(source, LDEN)}
    drawn = {level: area / 1e6 for level, area in areas.items() if area is not None}
    owners = source.owners if len(source.owners) == 1 else []
    astray = sum(stray.area for stray in source.measured.strays() if stray.indicator == LDEN) / 1e6
    has_strays = astray > MOST_ASTRAY * drawn.get(CUMULATIVE[0], 0)
    return AreaComparison(
        _stated(sums, list(sums)),
        drawn,
        source.names(owners),
        "".join(owners),
        missing=missing_in_table(source, LDEN, by_area=False),
        is_mislabelled=has_strays or any(map(_is_mislabelled, source.parts)),
    )


def _slip_in_one_unit(delivery: Delivery, country: AreaComparison, sums: Sums) -> str:
    """Name the unit with the largest area as the cause, if its being in km² would make the sum right."""
    level = CUMULATIVE[0]
    if len(sums) < 2 or level not in country.stated or level not in country.drawn:
        return ""
    areas = {code: stated[level].km2 for code in sums if level in (stated := _stated(sums, [code]))}
    code = max(areas, key=lambda each: areas[each])
    due = country.drawn[level] - sum(km2 for other, km2 in areas.items() if other != code)
    off = {slip: abs(areas[code] / factor - due) for slip, factor in FOR_KM2.items()}
    slip = min(off, key=lambda each: off[each])
    if areas[code] < country.drawn[level] * AREA_TOLERANCE or off[slip] > SAME_AS_BAND * country.drawn[level]:
        return ""
    return f" {unit_name(delivery, code)} alone has {areas[code]:,.2f} km², which looks like {slip}."


def _of_airports(source: SourceMap, sums: Sums) -> Iterator[AreaComparison]:
    for part in source.parts:
        if part.owners:
            yield AreaComparison(
                _stated(sums, part.owners, len(part.owners)),
                {level: area / 1e6 for level, area in part.drawn[LDEN].areas.items()},
                source.names(part.owners),
                part.owners[0],
                part.place,
                missing=missing_in_table(source, LDEN) + missing_in_part(source, part, LDEN),
                is_mislabelled=_is_mislabelled(part),
            )


def _of_units(source: SourceMap, sums: Sums) -> Iterator[AreaComparison]:
    delivery, missing = source.exposure.delivery, missing_in_table(source, LDEN)
    is_mislabelled = any(map(_is_mislabelled, source.parts))
    levels = [level for level in CUMULATIVE if level in levels_in_table(source, LDEN)]
    units = [unit for code in sorted(sums) if (unit := delivery.units.find(code)) and unit.level != COUNTRY]
    for unit_level in LEVELS:
        own = [unit.code for unit in units if unit.level == unit_level]
        if not own or not delivery.units.with_boundaries(unit_level).exists():
            continue
        measured = AreasInUnits(source.tables[LDEN], unit_level, tuple(levels)).result()
        for code in filter(measured.__contains__, own):
            areas = dict(zip(levels, measured[code]["areas"], strict=True))
            yield AreaComparison(
                _stated(sums, [code]),
                {level: least / 1e6 for level, (least, _) in areas.items()},
                unit_name(delivery, code),
                code,
                tuple(measured[code]["place"]) or None,
                {level: most / 1e6 for level, (_, most) in areas.items()},
                LEAST_IN_UNIT,
                missing,
                is_mislabelled,
            )


def _cases(differing: list[AreaComparison]) -> Iterator[Case]:
    """Make a case for each place, and one for two that have each other's figures."""
    left = list(differing)
    while left:
        one = left.pop(0)
        others = left if len(differing) <= MOST_PAIRED else []
        other = next((each for each in others if one.fits(each) and each.fits(one)), None)
        if other:
            left.remove(other)
        yield one.case(f" Its figures and those of {other.name} look swapped." if other else one.cause())


@AREA_DIFFERS.on_tables(MajorExposureValues)
def differing_areas(table: Table) -> Iterator[Found]:
    (source,) = maps_in(table)
    contours = source.tables[LDEN]
    if not contours.count or not is_measurable(contours):
        return  # another rule says so
    sums = _sums(table, source.owner_column or "unit_code")
    named = [part for part in source.parts if part.owners]
    if named and all(LDEN in part.drawn and part.drawn[LDEN].can_be_added for part in named):
        yield table.found(
            _cases([each for each in _of_airports(source, sums) if each.differing()]), "exposed_area"
        )
        return
    country = _of_country(source, sums)
    units = [] if source.owner_column else list(_of_units(source, sums))
    differing = [unit for unit in units if unit.differing()]
    # What is wrong in most units is one mistake of the whole table.
    if country.differing() and (not differing or len(differing) > max(len(units) / 2, 1)):
        cause = country.cause()
        if not cause and not source.owner_column:
            cause = _slip_in_one_unit(table.delivery, country, sums)
        yield table.found([country.case(cause)], "exposed_area")
    else:
        yield table.found(_cases(differing), "exposed_area")
    if len(source.owners) > 1:
        source.sources()  # without them, only the sum of all airports was compared
