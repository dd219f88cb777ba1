"""A road map whose quietest band crosses itself, so that a repair has something to do."""

import pytest
from shapely import box

from reporting.workflow import checking
from tests.support.rows import filled
from tests.support.spatial import BOW_TIE, LDEN, contour_rows
from tests.support.workflow import envelope_of, finished

CROSSED = (("Lden5559", BOW_TIE), ("Lden6064", box(200, 0, 300, 100)))  # 5,000 m² once mended, and 10,000


@pytest.fixture
def crossed_map(people):
    """Austria's DF4_8 draft with those contours, after both stages of the checks."""
    envelope = envelope_of("df4_8")
    filled("df4_8/major-roads", dataset=envelope.dataset("major-roads"), **{LDEN: contour_rows(*CROSSED)})
    finished(checking.validate(people.lead, envelope))
    return envelope
