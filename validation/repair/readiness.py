"""Which findings call for a repair, and which measurements it needs."""

from collections.abc import Iterable

from dataflows.models import Revision
from validation.measurements.bands import band_measurements
from validation.measurements.isolines import isoline_measurements
from validation.measurements.layers import COLLECTION, Inventory, layers_of
from validation.measurements.measuring import Measurement, unmade
from validation.measurements.soundness import soundness_measurements
from validation.models import FindingGroup
from validation.repair.outcome import REPAIRABLE
from validation.repair.preview import delivery_of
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
    filled = [table for table in delivery_of(revision).tables() if table.count]
    inventories = [Inventory(layer) for table in filled for layer in layers_of(table)]
    return not unmade(inventories) and not missing_measurements(revision)
