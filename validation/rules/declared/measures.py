"""Stated lengths and sizes that are not those of the geometry, and the likely causes."""

from collections.abc import Iterator

from dataflows.models.df1_5 import AgglomerationSource, MajorRoadSource, Segment
from validation.delivery import Delivery, Table
from validation.findings import CAP, Case, Found, Stage
from validation.measurements.layers import Layer, layers_of
from validation.measurements.measuring import Measurement, plans_measurements
from validation.measurements.sizes import Difference, StatedMeasures, measure_of
from validation.measurements.wording import labels
from validation.naming import source_name
from validation.rules.declared.geometry import MEASURE_DIFFERS
from validation.rules.declared.slipped_columns import column_slip, in_rows
from validation.slips import FOR_KM2, FOR_METRES, hint, likely_slip

MEASURED = (Segment, AgglomerationSource)
TWICE_WITHIN = 1.1  # times: a doubled length must be this near to double, since other faults halve one too
UNITS = {"length": ("m", 0), "size": ("km²", 2)}  # with the decimals shown
IN_KILOMETRES = hint("kilometres")


@plans_measurements(Stage.VALIDATION)
def stated_measures(delivery: Delivery) -> Iterator[Measurement]:
    tables = (table for table in delivery.tables(*MEASURED) if table.count)
    return (StatedMeasures(layer) for table in tables for layer in layers_of(table))


@MEASURE_DIFFERS.on_tables(*MEASURED)
def differing_measures(table: Table) -> Iterator[Found]:
    (layer,) = layers_of(table)
    attname, measures = measure_of(layer), StatedMeasures(layer)
    differences, compared = measures.differences(), measures.result()["compared"]
    causes = _causes(layer, differences)
    shared = column_slip(causes.values(), compared)
    slipped = [each for each in differences if shared and causes[each.row] == shared]
    singles = [each for each in differences if not shared or causes[each.row] != shared]
    example = max(slipped, key=lambda each: each.stated, default=None)
    names = labels(layer, [each.row for each in (example, *singles[:CAP]) if each])

    def case(each: Difference, opening: str = "") -> Case:
        identifier, number = names[each.row]
        name = source_name(table.delivery, identifier) if identifier else f"Row {number}"
        unit, digits = UNITS[attname]
        message = (
            f"{opening}{name}: {attname} is {each.stated:,.{digits}f} {unit}, and the geometry measures "
            f"{each.measured:,.{digits}f} {unit}.{causes[each.row]}"
        )
        return Case(message, each.row, each.stated, each.place, about="" if opening else identifier or "")

    cases = [case(each) for each in singles[:CAP]]
    if example:
        reach = in_rows(len(slipped), compared)
        cases.insert(0, case(example, f"The {attname} is off in the same way {reach}. For example, "))
    found = table.found(cases, attname)
    found.count = len(singles) + bool(example)
    yield found


def _causes(layer: Layer, differences: list[Difference]) -> dict[int, str]:
    """Return the likely cause for each row, as a last sentence or as no text."""
    causes = {each.row: _cause(layer, each) for each in differences}
    if IN_KILOMETRES in causes.values():  # in whole kilometres, a short segment has none
        causes |= {
            each.row: IN_KILOMETRES for each in differences if each.stated == 0 and each.measured < 1000
        }
    return causes


def _cause(layer: Layer, difference: Difference) -> str:
    _, stated, measured, _ = difference
    if stated == 0:
        return " A zero may stand for a figure that was not known."
    if measure_of(layer) == "size":
        return hint(likely_slip(stated, measured, FOR_KM2))
    if abs(stated - measured / 1000) < 1 and measured > 100:  # the field takes whole numbers only
        return IN_KILOMETRES
    sides = "carriageways" if layer.table.model is MajorRoadSource else "tracks"
    doubled = {
        f" Both {sides} may have been drawn, where one centre line is needed.": 0.5,
        f" The figure may count both {sides}, or half of the line may be missing.": 2,
    }
    return likely_slip(stated, measured, doubled, TWICE_WITHIN) or hint(
        likely_slip(stated, measured, FOR_METRES)
    )
