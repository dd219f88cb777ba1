"""Whether the people exposed are of a credible size, beside dwellings, buildings and inhabitants."""

from dataflows.exposure import AREA, DWELLINGS
from validation.findings import Level, Stage
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import CREDIBLE, Doubt
from validation.rules.noise_maps.exposure_figures import BUILDINGS, TOTALS, EntityFigures
from validation.slips import FOR_PEOPLE, hint, likely_slip
from vocabularies.bands import INDICATORS, LDEN, LNIGHT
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
LOUD, MANY_IN_LOUD = 65, 1000  # so many at this Lden from roads cannot all have quiet nights
TOO_LARGE = {"10": 10, "100": 100, "1,000": 1000}

EXPOSURE_IMPLAUSIBLE = Rule(
    "exposure-implausible",
    Level.WARNING,
    "The number of people exposed is hardly credible",
    "There are usually about two people to a dwelling. The rule allows {} to {} from {:,} people or "
    "dwellings, and {} to {} from {}, but not the very same figures for both. ".format(
        *PER_DWELLING_RANGES[LARGE], LARGE, *PER_DWELLING_RANGES[SMALL], SMALL
    )
    + f"Roads expose at least {LEAST_SHARE:.0%} of an agglomeration's inhabitants. Beyond the first "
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
    "All mandatory bands are 0 for the roads of an agglomeration, or for all major roads or all major "
    f"railways. Or the roads expose {MANY_IN_LOUD:,} people or more to {LOUD} dB Lden and above, and nobody "
    "at night. Zeros for industry, aircraft or a single unit may be right, and are let pass.",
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
    return Doubt(EXPOSURE_IMPLAUSIBLE, statement, cause, Level.ERROR, value=people)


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


def too_few_in_the_city(roads: EntityFigures, inhabitants: int) -> Doubt | None:
    """Find that the roads expose hardly any of an agglomeration's inhabitants."""
    exposed = roads.exposed()
    if not exposed.complete or not 0 < exposed.people < LEAST_SHARE * inhabitants:
        return None
    statement = f"exposes only {exposed.people:,} of {inhabitants:,} inhabitants to 55 dB Lden and above"
    slip = likely_slip(exposed.people, USUAL_SHARE * inhabitants, FOR_PEOPLE, within=4)
    return Doubt(EXPOSURE_IMPLAUSIBLE, statement, hint(slip).strip(), value=exposed.people)


def nobody_exposed(figures: EntityFigures, *, runs_at_night: bool) -> Doubt | None:
    """Find nothing but zeros, or only zeros at night for a source that `runs_at_night`."""
    by_day, at_night = figures.exposed(LDEN), figures.exposed(LNIGHT)
    cause = "The zeros look like placeholders."
    if by_day.complete and not (by_day.people or at_night.people or figures.including(55).people):
        return Doubt(NOBODY_EXPOSED, "has nobody exposed in any mandatory band", cause)
    loud = figures.above(LDEN, LOUD).people
    if runs_at_night and at_night.complete and not at_night.people and loud >= MANY_IN_LOUD:
        statement = f"has {loud:,} people at {LOUD} dB Lden and above, and nobody at 50 dB Lnight and above"
        return Doubt(NOBODY_EXPOSED, statement, cause)
    return None
