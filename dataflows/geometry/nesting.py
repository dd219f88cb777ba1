"""Telling shells from holes by where the rings lie, whichever way they run."""

import numpy as np

from dataflows.geometry.paths import Indices, Mask, Paths, changes, enclosing
from dataflows.geometry.shapes import Shapes
from dataflows.geometry.validity import find_faults, well_formed


def nested_by_depth(rings: Paths, features: Indices) -> Shapes:
    """Make polygons of rings, each of which has a feature. One inside an odd number of others is a hole."""
    sizes = np.abs(rings.signed_areas)
    # Rings may touch at vertices, so each is tested at a point along an edge.
    points = rings.points(rings.first) * 0.618 + rings.points(rings.first + 1) * 0.382

    def could_hold(inner: Indices, outer: Indices) -> Mask:
        small, large = rings.bounds[inner], rings.bounds[outer]
        fits = (large[:, :2] <= small[:, :2]).all(axis=1) & (small[:, 2:] <= large[:, 2:]).all(axis=1)
        return fits & (sizes[inner] < sizes[outer])

    inner, outer = enclosing(rings, points, could_hold)
    is_hole = np.bincount(inner, minlength=len(rings)) % 2 == 1
    usable = is_hole[inner] & ~is_hole[outer]
    order = np.lexsort((sizes[outer[usable]], inner[usable]))
    inner, outer = inner[usable][order], outer[usable][order]
    shell = np.arange(len(rings))
    shell[inner[changes(inner)]] = outer[changes(inner)]
    shells, counts = np.unique(shell, return_counts=True)
    order = np.lexsort((shell != np.arange(len(rings)), shell))
    return Shapes(rings.take(order), counts, features[shells])


def nested_anew(given: Shapes) -> Shapes | None:
    """Return one feature's polygons with their holes told by depth, if that leaves fewer faults."""
    if len(given.paths) < 2 or not well_formed(given.paths).all():
        return None
    anew = nested_by_depth(given.paths, given.features[given.part_of])
    if np.array_equal(anew.bounds, given.bounds):
        return None
    return anew if len(find_faults(anew)) < len(find_faults(given)) else None


def beyond_shell(shapes: Shapes) -> Mask:
    """Mark the sides, a column for each, on which each ring reaches beyond the box of its shell."""
    outwards = np.array([-1, -1, 1, 1])
    return shapes.paths.bounds * outwards > shapes.bounds[shapes.part_of] * outwards
