"""The people in each 5 dB band of one dataset, for the charts beside its map."""

from functools import partial

from dataflows.exposure import PEOPLE, ReportedExposure
from dataflows.models import Revision
from dataflows.models.df4_8 import ExposureValues
from reporting.caching import DAY, cached
from vocabularies import loading
from vocabularies.bands import Form, codes
from vocabularies.codelists.noise_maps import FACADE
from vocabularies.units import Units

People = dict[str, dict[str, int]]  # by noise source, which is "" for a major source, and by band code

KEPT_FOR = 7 * DAY


def people_by_band(revision: Revision, units: Units) -> People:
    """Return the people at the most exposed facade by source and band, each counted once."""
    exposure = ReportedExposure(revision, units)
    if not revision.dataset.schema.has_table_of(ExposureValues) or not revision.count(exposure.table):
        return {}
    key = ("people", revision.state(exposure.table), revision.dataset.created_at, *editions_of(units))
    return cached(key, partial(_at_facade, exposure), KEPT_FOR)


def editions_of(units: Units) -> tuple[int, int, str]:
    """Return all that decides how territorial units nest, for the key of a total that is kept."""
    return units.nuts_version, units.lau_version, loading.version()


def _at_facade(exposure: ReportedExposure) -> People:
    people: People = {}
    for series, figures in exposure.totals().items():
        bands = {level: figures[PEOPLE, level] for level in codes(Form.RANGE) if (PEOPLE, level) in figures}
        if series.exposure_type == FACADE and bands:
            people[series.source] = bands
    return people
