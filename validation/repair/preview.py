"""What a repair would change, told from the measurements that the checks have stored."""

from dataflows.catalogue import DATAFLOWS
from dataflows.models import Revision
from dataflows.plurals import counted
from dataflows.schema.columns import Shape
from validation.delivery import Delivery
from validation.measurements.bands import area_at_or_above
from validation.measurements.layers import layers_of, level_of
from validation.measurements.soundness import faults_of
from validation.repair.outcome import Cause, LevelArea, Mending, Outcome


def delivery_of(revision: Revision) -> Delivery:
    """Return a delivery of this revision alone, which shares its measurements with the checks."""
    dataset = revision.dataset
    return Delivery(DATAFLOWS[dataset.schema.dataflow], dataset.country, {dataset.name: revision})


def preview(revision: Revision) -> Outcome:
    """Tell what repairing a revision would change.

    It is quick once both stages have judged the revision. Before that it makes their measurements.
    """
    outcome = Outcome()
    for table in delivery_of(revision).tables():
        for layer in layers_of(table):
            if layer.shape is Shape.AREA and (rows := {spot.row for spot in faults_of(layer)}):
                text = f"{counted(len(rows), 'invalid geometry', 'invalid geometries')} will be made valid."
                outcome.mendings.append(Mending(table.name, Cause.INVALID, len(rows), text))
                categories = {c for window in layer.windows() for c in window.categories if layer.has_bands}
                for category in sorted(categories, key=level_of):
                    area = area_at_or_above(table, level_of(category)) or 0
                    outcome.levels.append(LevelArea(table.name, category, area, area, area, area))
    return outcome
