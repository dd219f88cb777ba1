"""What a country owes figures for, according to its noise sources (DF1_5)."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from dataflows.models import Revision
from dataflows.models.df4_8 import Exposure, ExposureValues
from reporting.envelopes.models import Release
from reporting.public.database import SOURCES, revision_of
from validation.findings import NotChecked
from validation.rules.sources.units import outside_units
from vocabularies.units import LEVELS, Units


def listed_sources(sources: Release | None, slug: str) -> QuerySet[Any] | None:
    """Return the sources of one kind.

    None unless the country has listed them, or declared that it has none.
    """
    if not sources:
        return None
    revision = revision_of(sources, f"{SOURCES}/{slug}")
    declaration = revision_of(sources, f"{SOURCES}/declaration")
    declared = declaration.rows(declaration.dataset.schema.main_table)
    if revision.total or declared.filter(**{slug.replace("-", "_"): "notApplicable"}).exists():
        return revision.rows(revision.dataset.schema.main_table)
    return None


def segments_left_out(due: QuerySet[Any], maps: Revision, units: Units) -> int | None:
    """Count the segments that have no figures, neither their own nor a unit's.

    None if that cannot be told.
    """
    mapped = maps.dataset.schema.table_of(Exposure)
    segment = mapped.key[-1]
    figures = maps.rows(maps.dataset.schema.table_of(ExposureValues))
    due = due.filter(~Exists(figures.filter(**{segment: OuterRef(segment)})))
    with_figures = figures.filter(**{segment: None}).values("unit_code")
    rows = maps.rows(mapped).filter(unit_code__in=with_figures)
    for level in LEVELS:
        named = list(rows.filter(reporting_level=level, **{segment: None}).values_list("unit_code"))
        if named and due.exists():
            try:
                due = outside_units(due, units, level, (code for (code,) in named))
            except NotChecked:
                return None
    return due.count()
