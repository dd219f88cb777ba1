"""The Value column of findings."""

import pytest

from reporting.pages.finding_values import QUANTITIES, quantity
from validation.rules import RULES


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("contour-bands-stacked", "144814727.9", "144.81 km²"),
        ("exposed-area-implausible", "1250.5", "1,250.50 km²"),
        ("exposure-implausible", "1250000", "1,250,000"),
        ("contours-overlap", None, ""),
        ("reference-unknown", "90001", ""),
    ],
)
def test_only_a_quantity_is_worded(code, value, shown):
    assert quantity(value, code) == shown


def test_the_quantities_are_of_rules_that_exist():
    assert QUANTITIES.keys() <= RULES.keys()
