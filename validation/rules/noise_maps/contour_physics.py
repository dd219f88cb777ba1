"""Whether contours nest as noise does: loud within quiet, night within day, one source within all."""

from collections.abc import Iterator
from itertools import product

from validation.delivery import Delivery
from validation.findings import Case, Found, Level, Stage
from validation.measurements.map_parts import MapPart, PartInWhole
from validation.measurements.nesting import EXCESS_TOLERANCE, LEAST_EXCESS, STEP, AreaExcess
from validation.measurements.wording import area
from validation.naming import listing
from validation.rule import Rule
from validation.rules.noise_maps.contour_maps import SourceMap, case_at, source_maps
from vocabularies.bands import INDICATORS, LNIGHT
from vocabularies.codelists.common import ALL_SOURCES

TOLERANCE_WORDS = f"{EXCESS_TOLERANCE:.0%} and {LEAST_EXCESS / 1e6} km² more are let pass"
# The guidelines let a country choose which sources it combines, and aircraft and industry may be left out.
ALWAYS_COMBINED = ("agglomerationRoad", "agglomerationRailway")

NIGHT_CONTOURS_EXCEED_DAY = Rule(
    "night-contours-exceed-day",
    Level.ERROR,
    "The Lnight contours are larger than the Lden contours allow",
    f"Lden includes the night with a penalty of 10 dB, so it is everywhere at least {STEP} dB above Lnight. "
    f"The area at an Lnight level and above cannot exceed that at {STEP} dB more of Lden; {TOLERANCE_WORDS}. "
    "Each airport, agglomeration or other patch of contours is judged by itself, in the bands that both "
    "tables have. Contours that are the same in both tables get a warning.",
    "Check that the Lden and Lnight tables are not swapped, and that each band has its own category.",
    "Directive 2002/49/EC, Annex I: the definition of Lden",
    Stage.ACCEPTANCE,
)
BANDS_REVERSED = Rule(
    "contour-bands-reversed",
    Level.WARNING,
    "The bands are not in order",
    "Noise falls off from its source, so louder bands lie inside quieter ones. Here the borders between the "
    f"bands clearly show another order, or a louder isoline encloses over {EXCESS_TOLERANCE:.0%} more than a "
    "quieter one. Each airport, agglomeration or other patch of contours is judged by itself.",
    "Check how the levels or class numbers of your noise model were turned into categories.",
    "DF4_8 reporting guidelines, the field category",
    Stage.ACCEPTANCE,
)
ALL_SOURCES_SMALLER = Rule(
    "all-sources-contours-too-small",
    Level.WARNING,
    "The contours of all sources are smaller than those of one",
    "All sources together are at least as loud as each. In an agglomeration, the contours of roads or of "
    f"railways cannot cover more at a level and above than those of all sources; {TOLERANCE_WORDS}.",
    "Check that each table holds the contours of its own source. If the combination leaves this source out, "
    "tell the reviewer.",
    "DF4_8 reporting guidelines, section 5.1.2",
    Stage.ACCEPTANCE,
    follows_from=(NIGHT_CONTOURS_EXCEED_DAY.code,),
)


def _by_cause(source: SourceMap, faulty: list[MapPart]) -> list[tuple[list[MapPart], list[str]]]:
    """Group the parts with one kind of fault into findings, each with the owners that it is about.

    A fault of every airport or agglomeration is one of the table, and so are those of patches without a name.
    """
    named = [part for part in faulty if part.owners]
    drawn = [part for part in source.parts if part.owners and any(each.areas for each in part.drawn.values())]
    if len(named) == len(drawn) > 1:
        return [(faulty, [])]
    others = [part for part in faulty if not part.owners]
    if others and not named:
        return [(others, source.owners if len(source.owners) == 1 else [])]
    return [([part], part.owners) for part in named]


def _largest(parts: list[MapPart], indicator: str) -> MapPart:
    return max(parts, key=lambda part: max(part.drawn[indicator].areas.values(), default=0))


def _where(source: SourceMap, parts: list[MapPart], shown: MapPart, owners: list[str]) -> str:
    """Word which part a message's figures are of, unless its subject says so."""
    if owners:
        return ""
    if shown.owners:
        return f", for example at {source.names(shown.owners)}"
    return f", in the largest of {len(parts):,} such patches" if len(parts) > 1 else ", in the patch shown"


@NIGHT_CONTOURS_EXCEED_DAY.on_delivery("df4_8")
def night_beyond_day(delivery: Delivery) -> Iterator[Found]:
    for source in source_maps(delivery):
        table = source.tables[LNIGHT]
        for parts, owners in _by_cause(source, [part for part in source.parts if part.night_excess]):
            part = _largest(parts, LNIGHT)
            assert part.night_excess
            level, night, day = part.night_excess
            message = (
                f"The contours of {source.subject(owners)} cover {area(night)} at {level} dB Lnight and "
                f"above, but only {area(day)} at {level + STEP} dB Lden and "
                f"above{_where(source, parts, part, owners)}."
            )
            if part.swapped:
                message += " The Lden and Lnight contours look swapped."
            yield table.found([case_at(part, message, owners)], "category")
        for parts, owners in _by_cause(source, [part for part in source.parts if part.copied]):
            part = _largest(parts, LNIGHT)
            message = (
                f"The Lnight contours of {source.subject(owners)} are those of {STEP} dB more of Lden"
                f"{_where(source, parts, part, owners)}. One table looks like a copy of the other."
            )
            yield table.found([case_at(part, message, owners)], "category", Level.WARNING)


def _order_of(part: MapPart, indicator: str) -> list[int]:
    return (part.drawn[indicator].order or []) if indicator in part.drawn else []


def _cause_of(order: list[int]) -> str:
    rising = sorted(order)
    astray = [level for level, expected in zip(order, rising, strict=True) if level != expected]
    if order == rising[::-1]:
        return " The loudest lies outermost, so the categories look reversed."
    if len(astray) == 2:
        return f" The categories of {listing(sorted(astray))} dB look swapped."
    return ""


@BANDS_REVERSED.on_delivery("df4_8")
def bands_out_of_order(delivery: Delivery) -> Iterator[Found]:
    for source in source_maps(delivery):
        for indicator, table in source.tables.items():
            for parts, owners in _by_cause(source, [p for p in source.parts if _order_of(p, indicator)]):
                part = _largest(parts, indicator)
                order = _order_of(part, indicator)
                message = (
                    f"From the outside in, the {indicator} contours of {source.subject(owners)} begin at "
                    f"{listing(order)} dB{_where(source, parts, part, owners)}.{_cause_of(order)}"
                )
                yield table.found([case_at(part, message, owners)], "category")


@ALL_SOURCES_SMALLER.on_delivery("df4_8")
def one_source_beyond_all(delivery: Delivery) -> Iterator[Found]:
    sources = {source.noise_source: source for source in source_maps(delivery)}
    if ALL_SOURCES not in sources:
        return
    blamed = set()
    for indicator, code in product(INDICATORS, ALWAYS_COMBINED):
        one, together = sources[code], sources[ALL_SOURCES].tables[indicator]
        if not one.tables[indicator].count or not together.count:
            continue
        for town, over, (x, y) in PartInWhole(one.tables[indicator], together, one.sources()).result():
            if town not in blamed:
                blamed.add(town)
                level, alone, in_all = AreaExcess(*over)
                message = (
                    f"The contours of {one.subject([town])} cover {area(alone)} at {level} dB {indicator} "
                    f"and above, but those of all sources only {area(in_all)}."
                )
                yield together.found([Case(message, None, town, (x, y), about=town)], "category")
