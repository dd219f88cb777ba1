"""What the verdict of a release of noise maps says against calling its totals complete."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from dataflows.catalogue import DATASETS
from dataflows.exposure import AREA, INSIDE, MEASURES, PART_OF, PEOPLE, Entity
from dataflows.models.df4_8 import Exposure, ExposureValues
from dataflows.schema.tables import Row
from reporting.envelopes.models import Release
from reporting.envelopes.versions import Version
from reporting.public.caveats import Caveat
from reporting.public.database import MAPS, SOURCES, revision_of
from reporting.public.reasons import Reason
from reporting.reviews.assessments import assessed_groups
from reporting.reviews.models import Assessment
from validation.findings import Level
from validation.models import Finding, FindingGroup
from vocabularies.bands import BANDS, LDEN, Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES_OR_ALL
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS, SUBSETS

AGGLOMERATIONS = "agglomerations"
# The rules that find something left out. Any other error in the figures puts them in doubt.
LEFT_OUT = {
    "entity-missing": Reason.LEFT_OUT,
    "source-missing": Reason.LEFT_OUT,
    "territorial-unit-missing": Reason.LEFT_OUT,
    "exposure-band-missing": Reason.LEFT_OUT,
    "parent-unused": Reason.LEFT_OUT,
    "municipality-missing": Reason.MUNICIPALITY,
}


@dataclass
class ExposureVerdict:
    """The findings by which a release was judged, as far as they bear on exposure."""

    release: Release

    def on(self, slug: str) -> set[Caveat]:
        """Return the caveats on one dataset's figures."""
        return {caveat for caveat in self._caveats if caveat.slug == slug}

    def unchecked(self, slug: str, *, needs_boundaries: bool = False) -> list[Caveat]:
        """Return why the checks could not tell whether a dataset covers all that is due, if so."""
        run = self.release.acceptance
        if run is None:
            return []  # every figure has a caveat then
        skipped = {entry["rule"] for entry in run.not_checked}
        had_sources = any(name.startswith(SOURCES) for name in run.judged.get("references", ()))
        if ("entity-missing" in skipped and not had_sources) or (
            "source-missing" in skipped and slug == AGGLOMERATIONS
        ):
            return [Caveat(slug, Reason.NO_SOURCES)]
        if needs_boundaries and skipped & {"entity-missing", "territorial-unit-missing"}:
            return [Caveat(slug, Reason.NO_BOUNDARIES)]
        return []

    @cached_property
    def _caveats(self) -> set[Caveat]:
        caveats = set()
        if self.release.acceptance is None:
            caveats = {Caveat(slug, Reason.NOT_CHECKED) for slug in (AGGLOMERATIONS, *INSIDE)}
        for assessed in assessed_groups(Version.of(self.release)):
            group = assessed.group
            # A waiver says that a figure is right after all. It cannot supply one that is missing.
            is_lifted = assessed.verdict == Assessment.Verdict.WAIVED and group.code not in LEFT_OUT
            if not is_lifted and (model := _exposure_table(group)):
                caveats.update(self._of_group(group, model))
        return caveats

    def _of_group(self, group: FindingGroup, model: type[Row]) -> Iterator[Caveat]:
        schema = DATASETS[group.dataset]
        general = Caveat(schema.slug, LEFT_OUT.get(group.code, Reason.FAULTY))
        if _measure(group, model) == AREA:
            general = general._replace(keys=frozenset(product([AREA], codes(Form.CUMULATIVE))))
        findings = list(group.findings.only("group", "row_id", "value", "message"))
        rows = revision_of(self.release, group.dataset).rows(model)
        named = rows.filter(pk__in=[finding.row_id for finding in findings if finding.row_id])
        cells = {row["pk"]: row for row in named.values("pk", *model.key)}
        is_of_cells = group.run_id == self.release.validation_id
        if group.count > len(findings):  # the others were not stored, and may be anywhere
            yield general
        for finding in findings:
            row = cells.get(finding.row_id)
            if row and is_of_cells and row.get("exposure_type") in SUBSETS:
                continue  # such people are in no total
            if row is None:
                row = self._named_by(finding, group, model)
            caveat = _at(general, row)
            if group.code == "exposure-band-missing" and finding.value:
                caveat = _in_bands(caveat, finding.value.split(", "), list(MEASURES))
            elif (measure := _measure(group, model)) and (is_of_cells or group.code in LEFT_OUT):
                caveat = _in_bands(caveat, [row.get("noise_level") or ""], [measure])
            yield caveat
            yield from _other_side(group.code, caveat)

    def _named_by(self, finding: Finding, group: FindingGroup, model: type[Row]) -> dict[str, Any]:
        """Return whose figures a finding without a row is about, as cells. Empty if that cannot be told."""
        attname, *_ = model.key  # the agglomeration, airport or unit
        if group.code in LEFT_OUT:
            is_named = group.field == model.column(attname).name or attname == "agglomeration_id"
        else:
            is_named = (
                revision_of(self.release, group.dataset)
                .rows(model)
                .filter(**{attname: finding.value})
                .exists()
            )
        row = {attname: finding.value} if is_named else {}
        if group.code == "source-missing":  # only its message names the source
            words = (
                word
                for word in re.findall(r"\w+", finding.message)
                if word in AGGLOMERATION_SOURCES_OR_ALL.codes
            )
            row["noise_source"] = next(words, None)
        return row


def _exposure_table(group: FindingGroup) -> type[Row] | None:
    """Return the table of a group of errors that bear on the totals.

    Those in contours, methods, schools and hospitals do not.
    """
    schema = DATASETS.get(group.dataset)
    if Level(group.level).rank > Level.ERROR.rank or schema is None or schema.dataflow != MAPS:
        return None
    for model in schema.tables:
        if model.table_name == group.table and issubclass(model, (Exposure, ExposureValues)):
            bearing = (*model.key, *MEASURES.values())
            if group.field in ("", *(column.name for column in model.columns() if column.attname in bearing)):
                return model
    return None


def _measure(group: FindingGroup, model: type[Row]) -> str | None:
    """Return the measure whose field a group of findings is in."""
    attnames = {column.name: column.attname for column in model.columns()}
    return next((measure for measure in MEASURES if MEASURES[measure] == attnames.get(group.field)), None)


def _at(caveat: Caveat, row: dict[str, Any]) -> Caveat:
    """Narrow a caveat to the place and source of a row."""
    entity, source = Entity.of(row), row.get("noise_source")
    return caveat._replace(
        owner=entity.owner,
        unit="" if entity.owner else entity.unit,
        source=source if source in AGGLOMERATION_SOURCES_OR_ALL.codes else "",
    )


def _in_bands(caveat: Caveat, levels: list[str], measures: list[str]) -> Caveat:
    """Narrow a caveat to these levels, and to the headlines that they are part of."""
    if not all(level in BANDS for level in levels):
        return caveat
    keys = set(product(measures, levels))
    is_cumulative = BANDS[levels[0]].form is Form.CUMULATIVE
    if PEOPLE in measures and not is_cumulative:
        keys |= {(PEOPLE, BANDS[level].indicator) for level in levels if BANDS[level].mandatory}
    if (PEOPLE, codes(Form.CUMULATIVE)[0]) in keys:
        keys.add((PEOPLE, LDEN))
    return caveat._replace(
        keys=frozenset(keys), exposure_type=INCLUDING_AGGLOMERATIONS if is_cumulative else FACADE
    )


def _other_side(code: str, caveat: Caveat) -> Iterator[Caveat]:
    """Yield the caveat on the figures that a finding compares with, since either side may be wrong."""
    if code == "major-exceeds-total":
        yield caveat._replace(source=PART_OF.get(caveat.source, ""))
    elif code == "all-sources-incoherent":
        yield caveat._replace(source="")
    elif code == "inside-outside-mismatch" and caveat.slug in INSIDE:
        yield Caveat(AGGLOMERATIONS, caveat.reason, source=INSIDE[caveat.slug], airport=caveat.owner)
