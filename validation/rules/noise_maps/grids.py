"""What came of turning an uploaded grid of noise levels into contours."""

from dataflows.profiles import noise_grid
from validation.findings import Level
from validation.rule import Rule
from validation.rules.declared.notes import reports_notes

for _rule in (
    Rule(
        noise_grid.EXPOSED_AREA,
        Level.INFO,
        "The exposed area was computed from a grid",
        "Each point stands for its cell, and points inside buildings take the quietest level nearby. The "
        "result therefore differs a little from the area of the contours.",
        "Use the figures at 55, 65 and 75 dB and above as exposedArea.",
        "DF4_8 reporting guidelines, annex 2, section 4",
    ),
    Rule(
        noise_grid.GRID_INCOMPLETE,
        Level.WARNING,
        "A grid ends within a mandatory band",
        "Contours are made only where there are receivers, and gaps wider than 250 m (or three spacings of a "
        "coarse grid) stay empty. The noise seems to go on beyond them.",
        "Calculate a wider grid, unless it ends at a border or another grid adjoins it.",
        "DF4_8 reporting guidelines, annex 2, section 5",
    ),
):
    reports_notes(_rule, "df4_8")
