"""Rules on the list of authorities in DF2: who is in it, and what they are said to be responsible for."""

import re
from collections import defaultdict
from collections.abc import Iterator

from dataflows.models.common import AGGLOMERATION
from dataflows.models.df2 import (
    CompetentAuthorityAgglomeration,
    CompetentAuthorityDetails,
    CompetentAuthorityQuietArea,
    Responsibility,
)
from dataflows.models.df7_10_areas import QuietArea
from validation.delivery import Table
from validation.findings import Case, Found, Level, Stage
from validation.naming import LONGEST, noise_name
from validation.rule import Rule
from validation.rules.declared.identifiers import IDENTIFIER_FORMAT, identifier_pattern, other_country_in
from validation.rules.declared.links import paired
from validation.rules.plans.remits import authority_name
from validation.rules.plans.scopes import applicable_sources, in_file_order, siblings, split
from validation.rules.plans.subjects import the_source
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.plans import QUIET_AREA_TYPES, SOURCE_KINDS

AUTHORITY_UNUSED = Rule(
    "authority-without-role",
    Level.WARNING,
    "An authority has no role",
    "The authority is listed, but is responsible for no agglomeration, major source or quiet area.",
    "Add its roles, or delete it.",
    "END data model, chapter 11",
    Stage.ACCEPTANCE,
    follows_from=("authority-repeated",),
)
AUTHORITY_REPEATED = Rule(
    "authority-repeated",
    Level.WARNING,
    "An authority is listed twice",
    "Two identifiers have the same name and the same address.",
    "Keep one identifier and give it all the roles. If they are two departments, add those to the names.",
    "END data model, section 11.1.1",
    Stage.ACCEPTANCE,
)
ROLE_IMPLAUSIBLE = Rule(
    "authority-role-implausible",
    Level.WARNING,
    "A role is for something that does not exist",
    "The role is for a kind of source that DF1_5 does not declare for the agglomeration, or for a quiet area "
    "that is said to be both in an agglomeration and in open country.",
    "Correct or delete the row, or add the source to applicableSource in DF1_5.",
    "END data model, sections 11.2.2 and 11.2.6",
    Stage.ACCEPTANCE,
)

ADDRESS = ("name", "street", "building", "postal_code", "city")


@AUTHORITY_UNUSED.on_tables(CompetentAuthorityDetails)
def authorities_without_role(table: Table) -> Iterator[Found]:
    listed = {authority: pk for pk, authority in in_file_order(table, "authority_id") if authority}
    used = {a for roles in siblings(table, Responsibility) for _, a in in_file_order(roles, "authority_id")}
    if not used:  # entity-missing says it of each source
        return
    unused = [(authority,) for authority in listed if authority not in used]
    misspelt = paired([(authority,) for authority in used - listed.keys()], unused).values()
    cases = (
        Case(
            f"{authority_name(table.delivery, each)} has no role in any table.",
            listed[each],
            each,
            about=each,
        )
        for (each,) in unused
        if (each,) not in misspelt  # parent-missing has the other spelling
    )
    yield table.found(cases, "authority_id")


@AUTHORITY_REPEATED.on_tables(CompetentAuthorityDetails)
def repeated_authorities(table: Table) -> Iterator[Found]:
    first: dict[tuple[str, ...], str] = {}

    def cases() -> Iterator[Case]:
        for pk, authority, *cells in in_file_order(table, "authority_id", *ADDRESS):
            if authority and all(cells):
                other = first.setdefault(tuple(" ".join(c.casefold().split()) for c in cells), authority)
                if other != authority:
                    name = authority_name(table.delivery, authority)
                    message = f"{name} has the same name and address as {other[:LONGEST]}."
                    yield Case(message, pk, authority, about=authority)

    yield table.found(cases(), "authority_id")


@ROLE_IMPLAUSIBLE.on_tables(CompetentAuthorityAgglomeration)
def roles_for_undeclared_sources(table: Table) -> Iterator[Found]:
    delivery, declared = table.delivery, applicable_sources(table.delivery)
    cases: dict[tuple[str, str], Case] = {}
    for pk, authority, town, source in in_file_order(
        table, "authority_id", "agglomeration_id", "noise_source"
    ):
        if not authority or not declared.get(town) or source not in AGGLOMERATION_SOURCES.codes:
            continue
        # An authority for a kind of source is also the one for its major part.
        if source not in declared[town] and SOURCE_KINDS.get(source) not in declared[town]:
            message = (
                f"{authority_name(delivery, authority)} has a role for {noise_name(source)} in "
                f"{the_source(delivery, AGGLOMERATION, town)}, but DF1_5 does not declare that source there."
            )
            cases.setdefault((town, source), Case(message, pk, source, about=town))
    yield table.found(cases.values(), "noise_source")


def _identifier_fault(identifier: str, country: str) -> str | None:
    prefix = QuietArea.column("quiet_area_id").prefix
    example = f"{prefix}_{country}_00_1"
    if re.match(identifier_pattern(prefix, country), identifier):
        return None
    if other := other_country_in(identifier, prefix, country):
        return f"is an identifier of {other}. Yours look like {example}."
    return f"is not a quiet area's identifier, which looks like {example}."


def _quiet_areas(table: Table) -> dict[str, dict[str, int]]:
    """Return, for each quiet area that is named, the first row that gives it each type."""
    areas: dict[str, dict[str, int]] = defaultdict(dict)
    for pk, cell, zone_type in in_file_order(table, "quiet_area_id", "zone_type"):
        for area in split(cell):
            areas[area].setdefault(zone_type, pk)
    return areas


@IDENTIFIER_FORMAT.on_tables(CompetentAuthorityQuietArea)
def malformed_quiet_areas(table: Table) -> Iterator[Found]:
    cases = (
        Case(f"{area[:LONGEST]} {fault}", min(rows.values()), area, about=area)
        for area, rows in _quiet_areas(table).items()
        if (fault := _identifier_fault(area, table.delivery.country))
    )
    yield table.found(cases, "quiet_area_id")


@ROLE_IMPLAUSIBLE.on_tables(CompetentAuthorityQuietArea)
def quiet_areas_of_both_types(table: Table) -> Iterator[Found]:
    says = "is said to be both in an agglomeration and in open country."
    cases = (
        Case(f"The quiet area {area[:LONGEST]} {says}", max(rows.values()), area, about=area)
        for area, rows in _quiet_areas(table).items()
        if rows.keys() >= set(QUIET_AREA_TYPES.codes) and not _identifier_fault(area, table.delivery.country)
    )
    yield table.found(cases, "zone_type")
