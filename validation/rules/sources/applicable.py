"""The acceptance check that an agglomeration declares the kinds of source that it has."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dataflows.geometry.paths import Place
from dataflows.models.df1_5 import AgglomerationSource
from dataflows.plurals import counted
from dataflows.schema.columns import SEPARATOR, Shape
from validation.delivery import Table
from validation.findings import Case, Found, Level, NotChecked, Stage
from validation.measurements.agglomerations import BORDER_STRIP, SourcesWithin
from validation.measurements.layers import Layer, layers_of, sources_of
from validation.measurements.wording import labels
from validation.naming import noise_name, source_name
from validation.rule import Rule
from validation.rules.declared.cells import unknown_code
from vocabularies.codelists.common import ROADS

SHORTEST_STRETCH = 500  # metres in all: less only cuts a corner
# For each dataset of major sources, its code in applicableSource and the general kind that includes it.
KINDS = {
    "major-roads": ("agglomerationMajorRoad", ROADS),
    "major-railways": ("agglomerationMajorRailway", "agglomerationRailway"),
    "major-airports": ("agglomerationMajorAirport", "agglomerationAir"),
}

SOURCE_UNDECLARED = Rule(
    "source-undeclared-in-agglomeration",
    Level.WARNING,
    "An agglomeration leaves out a kind of source",
    "applicableSource names each kind of source that exists in the agglomeration, and only those can be "
    f"reported in its noise maps. A major airport counts if it lies more than {BORDER_STRIP} m inside the "
    f"boundary, and major roads or railways if {SHORTEST_STRETCH} m of them do. The general kinds include "
    "the major ones, and every agglomeration has roads. If only a major kind is left out, and its general "
    "kind is declared, this is mere information.",
    "Add the codes to applicableSource. If a road or railway runs in a tunnel there, tell the reviewer.",
    "END data model, section 10.1: applicableSource; DF4_8 reporting guidelines, the field noiseSource",
    Stage.ACCEPTANCE,
    follows_from=("geometry-repeated",),
)


@SOURCE_UNDECLARED.on_tables(AgglomerationSource)
def undeclared_sources(table: Table) -> Iterator[Found]:
    (layer,) = layers_of(table)
    # An empty cell and a misspelt code have findings of their own.
    rows = table.rows.exclude(applicable_sources=None).exclude(agglomeration_id=None)
    rows = rows.exclude(unknown_code(table.model.column("applicable_sources"))).order_by("pk")
    listed = rows.values_list("pk", "agglomeration_id", "applicable_sources")
    declared = {row: set(codes.split(SEPARATOR)) for row, _, codes in listed}
    inside: dict[int, dict[str, str]] = defaultdict(dict)  # by row and code, the sources that were found
    places: dict[int, Place] = {}
    unchecked = None
    for slug, (major, _) in KINDS.items():
        try:
            without = tuple(row for row, codes in declared.items() if major not in codes)
            for row, words, place in _sources_within(layer, without, slug):
                inside[row][major] = words
                places.setdefault(row, place)
        except NotChecked as reason:
            unchecked = reason
    for row, identifier, _ in listed:
        lacking, reasons = _lacking(declared[row], inside[row])
        if lacking:
            kinds = ", ".join(map(noise_name, lacking))
            message = f"{source_name(table.delivery, identifier)} does not declare {kinds}. {reasons}"
            case = Case(message, row, identifier, places.get(row), about=identifier)
            # Under its general kind, a major source is mapped all the same.
            is_mapped = inside[row].keys() == set(lacking)
            yield table.found([case], "applicable_sources", Level.INFO if is_mapped else None)
    if unchecked:
        raise unchecked


def _sources_within(layer: Layer, rows: tuple[int, ...], slug: str) -> Iterator[tuple[int, str, Place]]:
    """Yield the agglomerations that hold major sources of one kind, with words and a place for those."""
    if not rows or not (sources := sources_of(layer.table.delivery, slug)).table.count:
        return
    for found in SourcesWithin(layer, rows, sources).result():
        if sources.shape is Shape.POINT or found["length"] >= SHORTEST_STRETCH:
            yield found["row"], _named(sources, found), found["place"]


def _named(sources: Layer, found: dict[str, Any]) -> str:
    identifier, number = labels(sources, [found["source"]])[found["source"]]
    name = source_name(sources.table.delivery, identifier) if identifier else f"in row {number}"
    noun = getattr(sources.table.model, "noun", "source")
    return f"the {noun} {name}" if found["count"] == 1 else f"{counted(found['count'], noun)}, such as {name}"


def _lacking(declared: set[str], inside: dict[str, str]) -> tuple[list[str], str]:
    """Return the codes that an agglomeration lacks, and why it needs them."""
    lacking = []
    reasons = [f"It holds {'; '.join(inside.values())}."] if inside else []
    for major, general in KINDS.values():
        if general not in declared and (major in declared or major in inside or general == ROADS):
            lacking.append(general)
            if major in declared:
                reasons.append(f"It declares {major}, which is a part of {general}.")
            elif major not in inside:
                reasons.append("Every agglomeration has roads.")
        if major in inside:
            lacking.append(major)
    return lacking, " ".join(reasons)
