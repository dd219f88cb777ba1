"""Whether the people exposed are of a credible size, beside dwellings, buildings and inhabitants."""

from dataflows.exposure import AREA, DWELLINGS
from dataflows.models.df1_5 import AgglomerationSource
from validation.findings import Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import CREDIBLE, Doubt
from validation.rules.noise_maps.exposure_figures import BUILDINGS, TOTALS, EntityFigures
from validation.slips import FOR_PEOPLE, hint, likely_slip
from vocabularies.bands import INDICATORS, LDEN, LNIGHT, Form, codes
from vocabularies.countries import COUNTRIES

PER_DWELLING = 2.2  # people, as is usual
# The fewest and most people to a dwelling, by how many of either there are at least. A resort has many empty
# dwellings, and a care home may be one.
LARGE, SMALL = 5000, 200
PER_DWELLING_RANGES = {LARGE: (0.5, 6), SMALL: (0.2, 15)}
MOST_PER_KM2 = 60_000  # twice the densest real figures
USUAL_SHARE, LEAST_SHARE = 0.4, 0.02  # of a city's inhabitants, at 55 dB Lden and above from its roads
# Each building of a campus may count, and few may live near it.
ANY_BUILDINGS = 50
PEOPLE_PER_BUILDING = {"schools": 20, "hospitals": 100}
LOUD, MANY_IN_LOUD = 65, 1000  # so many at this Lden from roads or railways cannot all have quiet nights
LEAST_AT_NIGHT = 0.1  # of those, at 50 dB Lnight and above. Usually there are more than all of them.
# A street of flats may have most people at 70-74 dB, but not at 75 dB and above, and hardly any at 55-59.
MANY_IN_TOP_BAND, TOP_OVER_LOWEST = 500, 5
EMPTY_AIRPORT = 10  # km² at 55 dB Lden and above that may hold only runways, fields and sea
TOO_LARGE = {"10": 10, "100": 100, "1,000": 1000}

EXPOSURE_IMPLAUSIBLE = Rule(
    "exposure-implausible",
    Level.WARNING,
    "The number of people exposed is hardly credible",
    "There are usually about two people to a dwelling. The rule allows {} to {} from {:,} people or "
    "dwellings, and {} to {} from {}, but not the very same figures for both. ".format(
        *PER_DWELLING_RANGES[LARGE], LARGE, *PER_DWELLING_RANGES[SMALL], SMALL
    )
    + f"Roads expose at least {LEAST_SHARE:.0%} of an agglomeration's inhabitants. At night, roads "
    f"and the railway network expose at least {LEAST_AT_NIGHT:.0%} as many as to {LOUD} dB Lden and above. "
    f"The top Lden band of a source is not its fullest, with {MANY_IN_TOP_BAND} people or more and over "
    f"{TOP_OVER_LOWEST} times those of the lowest. Small units are also judged added up. Beyond the first "
    f"{ANY_BUILDINGS}, there is at most a school to {PEOPLE_PER_BUILDING['schools']} people and a hospital "
    f"to {PEOPLE_PER_BUILDING['hospitals']}. More people than live in the country are an error.",
    "Give people, dwellings, schools and hospitals as plain numbers, not in hundreds, each in its column.",
    CREDIBLE,
    Stage.ACCEPTANCE,
    follows_from=("inside-outside-mismatch", "municipality-missing"),
)
NOBODY_EXPOSED = Rule(
    "nobody-exposed",
    Level.WARNING,
    "Nobody is exposed",
    "All mandatory bands are 0 for the roads of an agglomeration, for all major roads or all major railways, "
    f"or for a major airport that exposes over {EMPTY_AIRPORT} km². Or such roads or railways expose "
    f"{MANY_IN_LOUD:,} people or more to {LOUD} dB Lden and above, and nobody at night. Zeros for an "
    "agglomeration's other sources, or for a single unit, may be right and are let pass.",
    "Replace placeholders by the computed figures. If the zeros are right, tell the reviewer.",
    CREDIBLE,
    Stage.ACCEPTANCE,
    follows_from=("inside-outside-mismatch", "municipality-missing"),
)


def more_than_the_country(figures: EntityFigures, country: str) -> Doubt | None:
    """Find more people than can live in the country."""
    people = max(figures.including(55).people, *(figures.above(each, 0).people for each in INDICATORS))
    if people <= COUNTRIES[country].most_inhabitants:
        return None
    statement = f"has {people:,} people exposed, more than live in {COUNTRIES[country].name}"
    cause = "The people look multiplied, or counted more than once."
    row = figures.total_row if people == figures.including(55).people else figures.row
    return Doubt(EXPOSURE_IMPLAUSIBLE, statement, cause, Level.ERROR, row=row, value=people)


def odd_households(figures: EntityFigures) -> Doubt | None:
    """Find a level with too few or too many people to a dwelling."""
    pairs = {
        level: (figures.including(level).people, figures.total(DWELLINGS, level))
        for level in TOTALS
        if figures.including(level).complete and figures.total(DWELLINGS, level) is not None
    }
    copied = len(pairs) > 1 and all(people == dwellings for people, dwellings in pairs.values())
    for level, (people, dwellings) in pairs.items():
        size = max(people, dwellings)
        if size < SMALL:
            continue
        fewest, most = PER_DWELLING_RANGES[LARGE if size >= LARGE else SMALL]
        if copied:
            cause = "One column looks like a copy of the other."
        elif fewest * dwellings <= people <= most * dwellings:
            continue
        else:
            cause = _household_slip(people, dwellings, figures.total(AREA, level))
        statement = (
            f"has {people:,} people in {dwellings:,} dwellings (exposedDwellings) "
            f"at {level} dB Lden and above, where about two to a dwelling are usual"
        )
        return Doubt(EXPOSURE_IMPLAUSIBLE, statement, cause, row=figures.total_row, value=people)
    return None


def _household_slip(people: int, dwellings: int, km2: float | None) -> str:
    expected = dwellings * PER_DWELLING
    if likely_slip(dwellings, people * PER_DWELLING, {"swapped": 1}, within=1.25):
        return "People and dwellings look swapped."
    if slip := likely_slip(people, expected, FOR_PEOPLE, within=2):
        return hint(slip).strip()
    if factor := likely_slip(people, expected, TOO_LARGE, within=2):
        if km2 and people > MOST_PER_KM2 * km2:
            return f"The people look multiplied by {factor}."
        return f"The people look multiplied by {factor}, or the dwellings divided by it."
    return ""


def too_many_buildings(figures: EntityFigures) -> Doubt | None:
    """Find more schools or hospitals than so many people have."""
    for kind, attname in BUILDINGS.items():
        for indicator in INDICATORS:
            buildings, exposed = figures.buildings(kind, indicator), figures.exposed(indicator)
            if exposed.complete and buildings > ANY_BUILDINGS + exposed.people / PEOPLE_PER_BUILDING[kind]:
                statement = f"has {buildings:,} {kind} for {exposed.people:,} people in its {indicator} bands"
                cause = f"These look like the people in the {kind}, or like another column."
                return Doubt(EXPOSURE_IMPLAUSIBLE, statement, cause, attname=attname, value=buildings)
    return None


def top_heavy(figures: EntityFigures) -> Doubt | None:
    """Find that the loudest Lden band of a source holds the most people, and the quietest few."""
    lowest, *between, top = (figures.at(code) for code in codes(Form.RANGE, LDEN, mandatory=True))
    least = max(MANY_IN_TOP_BAND - 1, TOP_OVER_LOWEST * lowest.people, *(band.people for band in between))
    if not figures.exposed().complete or top.people <= least:
        return None
    statement = (
        f"has {top.people:,} people at 75 dB Lden and above (LdenGreaterThan75), more than in any other "
        f"band, and only {lowest.people:,} at 55-59 dB (Lden5559)"
    )
    cause = "The bands look reversed, or the top one mistyped."
    return Doubt(EXPOSURE_IMPLAUSIBLE, statement, cause, value=top.people)


def too_few_in_the_city(roads: EntityFigures, inhabitants: int | None) -> Doubt | None:
    """Find that the roads expose hardly any of the inhabitants. Without DF1_5, the threshold stands in."""
    exposed = roads.exposed()
    least = AgglomerationSource.threshold.least if inhabitants is None else inhabitants
    if not exposed.complete or not 0 < exposed.people < LEAST_SHARE * least:
        return None
    of = f"at least {least:,}" if inhabitants is None else f"{least:,}"
    statement = f"exposes only {exposed.people:,} of {of} inhabitants to 55 dB Lden and above"
    slip = likely_slip(exposed.people, USUAL_SHARE * least, FOR_PEOPLE, within=4)
    return Doubt(EXPOSURE_IMPLAUSIBLE, statement, hint(slip).strip(), value=exposed.people)


def nobody_exposed(figures: EntityFigures, *, runs_at_night: bool) -> Doubt | None:
    """Find nothing but zeros, or hardly anybody at night for a source that `runs_at_night`."""
    by_day, at_night = figures.exposed(LDEN), figures.exposed(LNIGHT)
    cause = "The zeros look like placeholders."
    if by_day.complete and not (by_day.people or at_night.people or figures.including(55).people):
        return Doubt(NOBODY_EXPOSED, "has nobody exposed in any mandatory band", cause)
    loud = figures.above(LDEN, LOUD).people
    if not runs_at_night or not at_night.complete or loud < MANY_IN_LOUD:
        return None
    statement = f"has {loud:,} people at {LOUD} dB Lden and above, and {{}} at 50 dB Lnight and above"
    if not at_night.people:
        return Doubt(NOBODY_EXPOSED, statement.format("nobody"), cause)
    if at_night.people < LEAST_AT_NIGHT * loud:
        cause = "The Lnight figures look divided, or Lden multiplied."
        return Doubt(EXPOSURE_IMPLAUSIBLE, statement.format(f"only {at_night.people:,}"), cause)
    return None


def nobody_at_the_airport(figures: EntityFigures) -> Doubt | None:
    """Find nothing but zeros for an airport whose noise reaches well beyond its runways."""
    is_large = (figures.total(AREA, 55) or 0) > EMPTY_AIRPORT
    return nobody_exposed(figures, runs_at_night=False) if is_large else None
