"""What a repair would change, told from the measurements that the checks have stored."""

from collections import Counter
from collections.abc import Iterator, Mapping

from dataflows.catalogue import DATAFLOWS
from dataflows.geometry.patches import OverlapKind
from dataflows.models import Revision
from dataflows.plurals import counted
from dataflows.schema.columns import Shape
from validation.delivery import Delivery
from validation.measurements.bands import (
    areas_twice,
    band_areas,
    hidden_bands,
    overlaps_of,
    reversed_stack,
    stacks_of,
    unranked_categories,
)
from validation.measurements.layers import Layer, layers_of, level_of
from validation.measurements.soundness import parted_faults, touches_of
from validation.measurements.wording import area
from validation.repair.isolines import isoline_mendings
from validation.repair.outcome import Cause, LevelArea, Mending, RepairOutcome
from validation.repair.polygons import collections_in, losing_categories


def delivery_of(revision: Revision) -> Delivery:
    """Return a delivery of this revision alone, which shares its measurements with the checks."""
    dataset = revision.dataset
    return Delivery(DATAFLOWS[dataset.schema.dataflow], dataset.country, {dataset.name: revision})


def preview(revision: Revision) -> RepairOutcome:
    """Tell what repairing a revision would change.

    It is quick once both stages have judged the revision. Before that it makes their measurements.
    """
    outcome = RepairOutcome()
    for layer in filled_layers(delivery_of(revision)):
        mendings, left = mendings_of(layer)
        outcome.mendings.extend(mendings)
        outcome.left.extend(left)
        if mendings:
            twice = areas_twice(layer) if layer.has_bands else Counter()
            outcome.levels.extend(levels_of(layer, {each: -twice[each] for each in losing_categories(layer)}))
    return outcome


def filled_layers(delivery: Delivery) -> list[Layer]:
    return [layer for table in delivery.tables() if table.count for layer in layers_of(table)]


def mendings_of(layer: Layer) -> tuple[list[Mending], list[str]]:
    """Return what a repair mends in a layer, and sentences on what it leaves."""
    if layer.is_isolines:
        mendings, left = isoline_mendings(layer)
        return mendings, left + list(_crossings_left(layer))
    if layer.shape is not Shape.AREA:
        return [], []
    found = list(_invalid(layer))
    left = list(_overlaps_left(layer)) if layer.has_bands else []
    if losing_categories(layer):
        found += _overlapping(layer)
    return [Mending(layer.table.name, *each) for each in found if each[1]], left


def _overlaps_left(layer: Layer) -> Iterator[str]:
    stay = f"The overlaps in {layer.table.name} stay"
    if unranked := unranked_categories(layer):
        names = ", ".join(name or "an empty one" for name in unranked)
        yield f"{stay} until these categories are corrected, since they are no bands of the table: {names}."
    elif hidden := reversed_stack(layer):
        yield f"{stay} until its categories are corrected: nothing would be left of {', '.join(hidden)}."


def _invalid(layer: Layer) -> Iterator[tuple[Cause, int, str]]:
    knots, faults = parted_faults(layer)
    touches, collections = touches_of(layer).total() + len(knots), len(collections_in(layer))
    rows = counted(len({spot.row for spot in faults}), "row")
    yield Cause.INVALID, len(faults), f"Polygons are made valid at {counted(len(faults), 'spot')} in {rows}."
    text = f"Rings are divided where they touch, at {counted(touches, 'place')}."
    yield Cause.SELF_TOUCHING, touches, text if knots else f"{text} No area changes."
    text = f"Only the polygons are kept of {counted(collections, 'geometry collection')}."
    yield Cause.COLLECTIONS, collections, text


def _overlapping(layer: Layer) -> Iterator[tuple[Cause, int, str]]:
    stacks = stacks_of(layer)
    yield (
        Cause.STACKED,
        len(stacks),
        f"The louder bands are cut out of {counted(len(stacks), 'stacked band')}.",
    )
    for cause, kind, noun, text in (
        (
            Cause.DUPLICATES,
            OverlapKind.REPEAT,
            "duplicate",
            "{}, {} in all: the area goes to the earlier row, and a row with nothing left is deleted.",
        ),
        (Cause.OVERLAPS, OverlapKind.PATCH, "overlap", "{}, {} in all: the area goes to {}."),
        (Cause.SLIVERS, OverlapKind.SLIVER, "sliver", "{}, {} in all: the area goes to {}."),
    ):
        own = [overlap for overlap in overlaps_of(layer) if overlap.kind == kind]
        winners = {"the earlier row" if each.louder == each.quieter else "the louder band" for each in own}
        count, size = sum(each.patches for each in own), area(sum(each.area for each in own))
        sentence = text.format(counted(count, noun), size, " or ".join(sorted(winners, reverse=True)))
        yield cause, count, sentence
    for band in hidden_bands(layer):
        yield (
            Cause.HIDDEN,
            1,
            f"All of {band} lies under louder bands and goes to them. Is its category right?",
        )


def _crossings_left(layer: Layer) -> Iterator[str]:
    if crossings := sum(overlap.patches for overlap in overlaps_of(layer)):
        yield (
            f"The isolines of {layer.table.name} still cross in {counted(crossings, 'place')}, because "
            "a repair moves no line."
        )


def levels_of(layer: Layer, gains: Mapping[str, float]) -> list[LevelArea]:
    """Return the areas of a layer's categories from quiet to loud, given what each gains in a repair."""
    if not layer.has_bands:
        return []
    areas, twice, losing = band_areas(layer), areas_twice(layer), losing_categories(layer)
    levels = []
    above_before = above_after = 0.0
    for category in sorted(areas, key=lambda category: (-level_of(category), category)):
        before = areas[category]
        after = max(before + gains.get(category, 0), 0)
        if layer.is_isolines:  # each bounds all from its level up
            above_before = above_after = 0
        above_before += before - twice[category]
        above_after += after - (0 if category in losing else twice[category])
        levels.append(LevelArea(layer.table.name, category, before, after, above_before, above_after))
    return levels[::-1]
