"""The people exposed in each agglomeration, against the area of its contours."""

from collections.abc import Iterator

from dataflows.models.df4_8_exposure import ExposureValueInAgglomeration
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.measurements.wording import area
from validation.naming import sentence
from validation.rule import Rule
from validation.rules.noise_maps.contour_maps import SourceMap, case_at, maps_in
from validation.rules.noise_maps.exposure_doubts import CREDIBLE
from validation.rules.noise_maps.exposure_figures import added_up
from vocabularies.bands import LDEN, MANDATORY_FROM

LEVEL = MANDATORY_FROM[LDEN]
FEWEST_JUDGED = 1000  # people
# Five times the densest districts, since contours may leave out the buildings and be a strip along a street.
MOST_PER_KM2 = 150_000

CONTOURS_CROWDED = Rule(
    "contours-too-small",
    Level.WARNING,
    "The contours are too small for the people exposed",
    f"An agglomeration has over {MOST_PER_KM2:,} people at {LEVEL} dB Lden and above to each km² of that "
    f"source's contours. It is judged from {FEWEST_JUDGED:,} people.",
    "Check that the contours of the whole agglomeration were uploaded, and that people are a plain number.",
    CREDIBLE,
    Stage.ACCEPTANCE,
    follows_from=(
        "contour-band-missing",
        "contour-bands-reversed",
        "contour-outside-agglomeration",
        "night-contours-exceed-day",
        "exposed-exceeds-inhabitants",
        "exposure-implausible",
    ),
)


@CONTOURS_CROWDED.on_tables(ExposureValueInAgglomeration)
def crowded_contours(table: Table) -> Iterator[Found]:
    drawn = [source for source in maps_in(table) if source.tables[LDEN].count]
    if not drawn:
        return
    by = ("agglomeration_id", "noise_source")
    sums = added_up(table, by, noise_source__in=[source.noise_source for source in drawn])
    people = {tuple(each.group[name] for name in by): each.exposed().people for each in sums}
    for source in drawn:
        source.sources()  # raises NotChecked without DF1_5, which tells whose contours they are
        yield source.tables[LDEN].found(_crowded(source, people))


def _crowded(source: SourceMap, people: dict[tuple[str, ...], int]) -> Iterator[Case]:
    for part in source.parts:
        square_metres = part.drawn[LDEN].areas.get(LEVEL) if LDEN in part.drawn else None
        exposed = sum(people.get((owner, source.noise_source), 0) for owner in part.owners)
        if square_metres and exposed >= max(FEWEST_JUDGED, MOST_PER_KM2 * square_metres / 1e6):
            message = (
                f"{sentence(source.subject(part.owners))} exposes {exposed:,} people to {LEVEL} dB Lden and "
                f"above, but its contours cover only {area(square_metres)}. Most of them may be missing."
            )
            yield case_at(part, message, part.owners, exposed)
