"""What lies within agglomerations: other agglomerations, and major sources."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from dataflows.checksums import digest
from dataflows.geometry.paths import Geometries
from dataflows.geometry.repair import multipolygon, repair
from dataflows.geometry.repeats import traces
from validation.measurements.crossing import SOURCES_AT_A_TIME
from validation.measurements.layers import Layer, LayerMeasurement
from validation.measurements.soundness import placed_rows

BORDER_STRIP = 100  # metres: boundaries often follow a road or railway, and are drawn less exactly
OUTLINE_DETAIL = 20  # metres, to which an outline is simplified for the map or for cutting off its strip


def _areas(layer: Layer, rows: list[int]) -> Geometries:
    return np.array([multipolygon(repair(layer.read([row]))) for row in rows], object)


@dataclass(frozen=True)
class SharedLand(LayerMeasurement):
    """The pairs of agglomerations that overlap: by how much, what share of the smaller that is, and where."""

    def run(self) -> list[dict[str, Any]]:
        rows = sorted(placed_rows(self.layer))
        areas = _areas(self.layer, rows)
        found = []
        for one, other in sorted(shapely.STRtree(areas).query(areas).T.tolist()):
            if one < other and (shared := shapely.intersection(areas[one], areas[other])).area:
                largest = max(shapely.get_parts(shared), key=shapely.area)
                found.append(
                    {
                        "rows": [rows[one], rows[other]],
                        "area": shared.area,
                        "share": shared.area / min(areas[one].area, areas[other].area),
                        "place": largest.point_on_surface().coords[0],
                        "outline": largest.simplify(OUTLINE_DETAIL).wkb_hex,
                    }
                )
        return found


@dataclass(frozen=True)
class SourcesWithin(LayerMeasurement):
    """The major sources in some agglomerations, clear of the boundary.

    For each agglomeration that has any: their number and length, the row of the longest, and a place on it.
    """

    rows: tuple[int, ...]  # of the agglomerations
    sources: Layer

    def subject(self) -> tuple[object, ...]:
        return self.layer, digest(self.rows), self.sources

    def run(self) -> list[dict[str, Any]]:
        rows = sorted(placed_rows(self.layer).intersection(self.rows))
        cores = shapely.buffer(shapely.simplify(_areas(self.layer, rows), OUTLINE_DETAIL), -BORDER_STRIP)
        shapely.prepare(cores)
        lengths = defaultdict(list)
        longest: dict[int, tuple[int, shapely.Geometry]] = {}
        sources = sorted(placed_rows(self.sources))
        for start in range(0, len(sources), SOURCES_AT_A_TIME):
            drawn = traces(self.sources.read(sources[start : start + SOURCES_AT_A_TIME]), self.sources.kind)
            source_rows, shapes = list(drawn), np.array(list(drawn.values()), object)
            for core, source in shapely.STRtree(shapes).query(cores, predicate="intersects").T.tolist():
                piece = shapes[source]
                if not cores[core].contains_properly(piece):
                    piece = piece.intersection(cores[core])
                lengths[core].append(piece.length)
                if core not in longest or piece.length > longest[core][1].length:
                    longest[core] = source_rows[source], piece
        return [
            {
                "row": rows[core],
                "count": len(lengths[core]),
                "length": sum(lengths[core]),
                "source": source,
                "place": piece.point_on_surface().coords[0],
            }
            for core, (source, piece) in longest.items()
        ]
