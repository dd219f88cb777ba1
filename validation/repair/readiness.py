"""Which findings call for a repair, and which measurements it needs."""

from collections.abc import Iterable
from itertools import chain

from dataflows.models import Revision
from validation.measurements.bands import Bands, band_measurements
from validation.measurements.isolines import isoline_measurements
from validation.measurements.layers import COLLECTION, Inventory
from validation.measurements.measuring import Measurement, unmade
from validation.measurements.misplaced_rings import as_mended
from validation.measurements.soundness import soundness_measurements
from validation.models import FindingGroup
from validation.repair.outcome import REPAIRABLE
from validation.repair.preview import delivery_of, filled_layers
from validation.rules.declared.geometry import GEOMETRY_TYPE


def repairable(groups: Iterable[FindingGroup]) -> list[FindingGroup]:
    """Return the groups with findings that a repair may mend. Of wrong types, those are the collections."""
    return [
        group
        for group in groups
        if group.code in REPAIRABLE
        or (group.code == GEOMETRY_TYPE.code and group.findings.filter(value=COLLECTION).exists())
    ]


def missing_measurements(revision: Revision) -> list[Measurement]:
    """List the measurements that a revision's preview and repair need, and that are not stored."""
    delivery = delivery_of(revision)
    planners = soundness_measurements, isoline_measurements, band_measurements
    return unmade(measurement for planner in planners for measurement in planner(delivery))


def is_measured(revision: Revision) -> bool:
    """Tell whether a revision's preview is quick, without measuring anything to find out.

    A verdict is no proof of it: a release's verdict outlasts the measurements, which are pruned.
    """
    delivery = delivery_of(revision)
    layers = filled_layers(delivery)
    # Each step can be listed only once the one before it is stored.
    first = chain(soundness_measurements(delivery), isoline_measurements(delivery))
    if unmade(map(Inventory, layers)) or unmade(first):
        return False
    banded = [as_mended(layer) for layer in layers if layer.has_bands]
    windows = (window for layer in banded for window in layer.windows())
    return not unmade(map(Inventory, banded)) and not unmade(map(Bands, windows))
