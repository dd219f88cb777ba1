import json

from validation.repair.outcome import Cause, LevelArea, Mending, RepairOutcome
from validation.repair.presenting import by_table, outcome_as_json, outcome_from_json

OUTCOME = RepairOutcome(
    [
        Mending("Lnight", Cause.SLIVERS, 2, "Two slivers go."),
        Mending("Lnight", Cause.INVALID, 1, "One is mended."),
    ],
    [
        LevelArea("Lden", "Lden5559", 0, 5000, 5000, 5000),
        LevelArea("Lnight", "Lnight5054", 2_013_574, 2_000_000, 2_500_000, 2_500_000),
        LevelArea("Lnight", "Lnight5559", 500_000, 500_000.001, 500_000, 500_000),
    ],
    ["A gap of 40 m stays."],
)


def test_an_outcome_is_shown_by_table_in_a_unit_that_suits_it():
    night, day = by_table(OUTCOME)
    assert (night.sentences, night.unit) == (["Two slivers go.", "One is mended."], "km²")
    assert night.levels == [
        ("Lnight5054", "2.0136", "2.0000", "-13,574 m²", "2.5000", "2.5000"),
        ("Lnight5559", "0.5000", "0.5000", "none", "0.5000", "0.5000"),
    ]
    assert (day.unit, day.levels) == ("m²", [("Lden5559", "0", "5,000", "+5,000 m²", "5,000", "5,000")])


def test_a_stored_outcome_reads_back():
    assert outcome_from_json(json.loads(json.dumps(outcome_as_json(OUTCOME)))) == OUTCOME
