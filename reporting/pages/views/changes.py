"""What differs between two releases, or between the draft and a release."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from dataflows.comparison import Comparison, TableChanges, TotalChange
from reporting.caching import DAY, cached
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.maps import palette
from reporting.maps.charts import signed
from reporting.maps.exposure import editions_of
from reporting.pages.helpers import PageRequest
from reporting.reviews.assessments import follow_ups
from vocabularies.bands import BANDS
from vocabularies.codelists.common import NOISE_SOURCES
from vocabularies.codelists.noise_maps import CONTOUR_TABLES, EXPOSURE_TYPES

EXAMPLES = 20  # rows, for each table and kind of change
KEPT_FOR = DAY  # a comparison of national contours reads them all
LABELS = {**NOISE_SOURCES.labels, **EXPOSURE_TYPES.labels, **CONTOUR_TABLES.labels}


@dataclass
class DatasetChanges:
    title: str
    slug: str
    tables: list[TableChanges]
    # A small table for each group and measure that differs.
    figures: list[dict[str, Any]] = field(default_factory=list)


def changes(request: PageRequest, version: Version) -> HttpResponse:
    """Show what differs from the previous release, or from the one that `?with=` names."""
    others = Release.objects.visible_to(request.user).filter(envelope=version.envelope)
    if version.release:
        others = others.exclude(pk=version.release.pk)
    other = version.previous
    if wanted := request.GET.get("with"):
        other = next((release for release in others if str(release.number) == wanted), None)
        if other is None:
            raise Http404("There is no such release to compare with.")
    context: dict[str, Any] = {"version": version, "others": others, "other": other}
    if other:
        before, after = Version.of(other), version
        if version.release and version.release.number < other.number:
            before, after = after, before
        datasets = [_for_page(comparison) for comparison in after.changes_since(before, EXAMPLES)]
        context |= {"before": before, "after": after, "follow_ups": follow_ups(after)}
        context["changed"] = [dataset for dataset in datasets if dataset.tables]
        context["unchanged"] = [dataset.title for dataset in datasets if not dataset.tables]
    part = "HX-Request" in request.headers  # as the desk asks for it
    return render(request, "reviews/comparison.html" if part else "reviews/changes.html", context)


def _for_page(comparison: Comparison) -> DatasetChanges:
    before, after = comparison.before, comparison.after

    def compute() -> DatasetChanges:
        schema = after.dataset.schema
        changes = DatasetChanges(schema.title, schema.slug, comparison.tables)
        if comparison.tables:
            changes.figures += _figures([*comparison.exposure, *comparison.contours])
            changes.figures += [table | {"is_plain_sum": True} for table in _figures(comparison.plain_sums)]
        return changes

    key = (
        "changes",
        before.pk if before else None,
        after.pk,
        after.created_at,
        *editions_of(comparison.units),
        comparison.neighbours,
    )
    return cached(key, compute, KEPT_FOR)


def _figures(totals: list[TotalChange]) -> list[dict[str, Any]]:
    tables = []
    for (group, measure), members in groupby(totals, lambda total: (total.group, total.measure)):
        changed = list(members)
        rows = [_row(total) for total in changed]
        if any(row["before"] != row["after"] or row["change"] for row in rows):
            title = " · ".join(LABELS.get(code, code) for code in group.split(", "))
            is_lower_bound = any(total.is_lower_bound for total in changed)
            tables.append(
                {"title": title, "measure": measure, "rows": rows, "is_lower_bound": is_lower_bound}
            )
    return tables


def _row(total: TotalChange) -> dict[str, str]:
    band = BANDS.get(total.band)
    decimals = 3 if total.measure.startswith("km") else 0
    before, after = ("none" if n is None else f"{n:,.{decimals}f}" for n in (total.before, total.after))
    return {
        "band": f"{band.indicator} {band.label}" if band else total.band,
        "colour": palette.colour(band) if band else palette.UNKNOWN,
        "before": before,
        "after": after,
        "change": signed(total.difference, decimals) if round(total.difference, decimals) else "",
    }
