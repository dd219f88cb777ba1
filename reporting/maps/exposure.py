"""The people in each 5 dB band of one dataset, for the charts beside its map."""

from functools import partial
from typing import NamedTuple

from dataflows.entities import NO_NEIGHBOURS, Neighbours
from dataflows.exposure import PEOPLE, ReportedExposure
from dataflows.models import Revision
from dataflows.models.df4_8 import ExposureValues
from reporting.caching import DAY, cached
from vocabularies import loading
from vocabularies.bands import BANDS, Form, codes
from vocabularies.codelists.noise_maps import FACADE
from vocabularies.units import Units

People = dict[str, dict[str, int]]  # by noise source, which is "" for a major source, and by band code

KEPT_FOR = 7 * DAY


class Charted(NamedTuple):
    people: People
    lower_bounds: set[tuple[str, str]]  # by noise source and indicator


def people_by_band(revision: Revision, units: Units, neighbours: Neighbours = NO_NEIGHBOURS) -> People:
    """Return the people at the most exposed facade by source and band, each counted once."""
    return charted(revision, units, neighbours).people


def charted(revision: Revision, units: Units, neighbours: Neighbours = NO_NEIGHBOURS) -> Charted:
    """Return the people by band, and the charts that leave some out lest they be counted twice."""
    exposure = ReportedExposure(revision, units, neighbours)
    if not revision.dataset.schema.has_table_of(ExposureValues) or not revision.count(exposure.table):
        return Charted({}, set())
    state = revision.state(exposure.table), revision.dataset.created_at
    return cached(
        ("people", *state, *editions_of(units), neighbours.near), partial(_at_facade, exposure), KEPT_FOR
    )


def editions_of(units: Units) -> tuple[int, int, str]:
    """Return all that decides how territorial units nest, for the key of a total that is kept."""
    return units.nuts_version, units.lau_version, loading.version()


def _at_facade(exposure: ReportedExposure) -> Charted:
    people: People = {}
    for series, figures in exposure.totals().items():
        bands = {level: figures[PEOPLE, level] for level in codes(Form.RANGE) if (PEOPLE, level) in figures}
        if series.exposure_type == FACADE and bands:
            people[series.source] = bands
    lower_bounds = {
        (series.source, BANDS[level].indicator)
        for series, figures in exposure.uncounted.items()
        for measure, level in figures
        if series.exposure_type == FACADE and measure == PEOPLE and level in BANDS
    }
    return Charted(people, lower_bounds)
