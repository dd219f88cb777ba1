"""Figures that are the very same as in the cycle before."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import Count, F, Max, Q, QuerySet, StringAgg, TextField, Value
from django.db.models.functions import MD5, Concat

from dataflows.exposure import PEOPLE, is_given, people_in
from dataflows.models.df1_5_sources import Source
from dataflows.models.df4_8_exposure import ExposureValues
from dataflows.plurals import counted
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import noise_name, source_name
from validation.rule import Rule
from validation.rules.noise_maps.exposure_doubts import CREDIBLE, is_widespread
from validation.rules.noise_maps.exposure_rounding import HUNDRED
from validation.rules.noise_maps.exposure_rows import Group, about, countable, entity_columns, grouped, named
from vocabularies.bands import Form, codes
from vocabularies.codelists.noise_maps import FACADE

# Fewer people or bands than these can stay the same by chance, and figures in hundreds do so more easily.
LEAST_PEOPLE = 200
LEAST_BANDS, LEAST_BANDS_IN_HUNDREDS = 3, 6
MOST_SEGMENTS = 0.5  # single ones keep their traffic between counts, and flows are often rounded
COUNTED_ANEW = {"inhabitants": "number of inhabitants", "annual_traffic": "traffic"}
CARRIED_OVER = "The figures look carried over, as when a draft is started from the last cycle."

UNCHANGED = Rule(
    "unchanged-since-last-cycle",
    Level.WARNING,
    "Figures are the same as in the last cycle",
    "The people in every mandatory band, an agglomeration's inhabitants or an airport's traffic are exactly "
    "those of the last release of the cycle before, or the traffic of more than "
    f"{MOST_SEGMENTS:.0%} of the road or railway segments is. Exposure is judged from {LEAST_PEOPLE} people "
    f"in {LEAST_BANDS} bands, or in {LEAST_BANDS_IN_HUNDREDS} if all are multiples of 100. A table that is "
    "unchanged, or a long one that mostly is, gives one finding. A plan is judged by its mapping "
    "results, from 200 people and unless they are whole hundreds.",
    "Replace the last cycle's figures by this cycle's. If they were reviewed and still hold, tell the "
    "reviewer.",
    f"Directive 2002/49/EC, Article 7: maps are reviewed every five years; {CREDIBLE}",
    Stage.ACCEPTANCE,
)


def _last_cycle(table: Table) -> Table | None:
    revision = table.delivery.previous_cycle.get(table.schema.name)
    return Table(table.delivery, table.schema, revision, table.model) if revision else None


def _telling_entities(table: Table) -> QuerySet[Any]:
    """Return the entities whose figures would not repeat by chance, each with a `checksum` of them."""
    mandatory = codes(Form.RANGE, mandatory=True)
    rows = countable(table).filter(is_given(PEOPLE), exposure_type=FACADE, noise_level__in=mandatory)
    figure = Concat("noise_level", Value("="), "exposed_people", output_field=TextField())
    groups = grouped(
        rows.filter(exposed_people__gt=0),
        entity_columns(table),
        checksum=MD5(StringAgg(figure, Value(";"), order_by="noise_level")),
        people=people_in(mandatory),
        bands=Count("pk"),
        remainder=Max(F("exposed_people") % HUNDRED),
    )
    varied = Q(bands__gte=LEAST_BANDS, remainder__gt=0) | Q(bands__gte=LEAST_BANDS_IN_HUNDREDS)
    return groups.filter(varied, people__gte=LEAST_PEOPLE)


@UNCHANGED.on_tables(ExposureValues)
def unchanged_exposure(table: Table) -> Iterator[Found]:
    earlier = _last_cycle(table)
    if earlier is None:
        return
    signed = (*entity_columns(table), "checksum")
    before = set(map(hash, _telling_entities(earlier).values_list(*signed).iterator()))
    same: dict[str, list[Group]] = defaultdict(list)
    judged = 0
    for group in _telling_entities(table).order_by("row").iterator():
        judged += 1
        if hash(tuple(group[name] for name in signed)) in before:
            same[about(group)].append({name: group[name] for name in (*entity_columns(table), "row")})
    unchanged = sum(map(len, same.values()))
    if len(same) > 1 and (unchanged == judged or is_widespread(len(same), judged)):
        where = "throughout the table" if unchanged == judged else f"in {unchanged:,} of {judged:,} places"
        message = f"The people exposed are the same as in the last cycle {where}. {CARRIED_OVER}"
        yield table.found([Case(message)], "exposed_people")
    else:
        cases = (_exposure_case(table, identifier, groups) for identifier, groups in same.items())
        yield table.found(cases, "exposed_people")


def _exposure_case(table: Table, identifier: str, groups: list[Group]) -> Case:
    first = groups[0]
    name = named(table, first) if len(groups) == 1 else source_name(table.delivery, identifier)
    which = ""
    if len(groups) > 1 and "noise_source" in first:
        sources = dict.fromkeys(noise_name(group["noise_source"] or "") for group in groups)
        which = f", for {', '.join(sources)}"
    elif len(groups) > 1:
        which = f", in {len(groups):,} territorial units"
    message = f"{name} has the same people in every band as in the last cycle{which}. {CARRIED_OVER}"
    return Case(message, first["row"], about=identifier)


@UNCHANGED.on_tables(Source)
def unchanged_sources(table: Table) -> Iterator[Found]:
    assert issubclass(table.model, Source)
    earlier = _last_cycle(table)
    if earlier is None:
        return
    (key,) = table.model.key
    attnames = {column.attname for column in table.model.columns()}
    (attname,) = attnames & COUNTED_ANEW.keys()
    what = f"{COUNTED_ANEW[attname]} ({table.model.column(attname).name})"
    given = {f"{key}__isnull": False, f"{attname}__gt": 0}
    before = dict(earlier.rows.filter(**given).values_list(key, attname))
    rows = table.rows.filter(**given).order_by("pk").values_list("pk", key, attname)
    in_both = [(pk, identifier, figure) for pk, identifier, figure in rows if identifier in before]
    same = [(pk, identifier, figure) for pk, identifier, figure in in_both if before[identifier] == figure]
    are_segments = "length" in attnames
    as_a_table = len(same) > MOST_SEGMENTS * len(in_both) if are_segments else 1 < len(same) == len(in_both)
    if as_a_table:
        message = (
            f"The {what} is the same as in the last cycle for {len(same):,} of "
            f"{counted(len(in_both), table.model.noun)} in both cycles. {CARRIED_OVER}"
        )
        yield table.found([Case(message)], attname)
    elif not are_segments:
        cases = (
            Case(
                f"{source_name(table.delivery, identifier)} has the same {what} as in the last cycle, "
                f"{figure:,}. {CARRIED_OVER}",
                pk,
                figure,
                about=identifier,
            )
            for pk, identifier, figure in same
        )
        yield table.found(cases, attname)
