from functools import partial

import pytest

from benchmarks.contours import TRIAL_POINTS
from benchmarks.delivery import generate


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """`small(blocks, form)` generates a delivery of small blocks."""
    return partial(generate, tmp_path_factory.mktemp("deliveries"), points=TRIAL_POINTS)
