"""An exposure workbook with the country's sources and each mandatory band: only numbers are missing."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from dataflows.errors import Refused
from dataflows.models import Revision
from dataflows.models.df4_8 import Exposure, ExposureValues, MajorExposureValues
from dataflows.models.df4_8_contours import Contours, Voidables
from dataflows.schema.columns import SEPARATOR
from dataflows.schema.datasets import DatasetSchema
from dataflows.writers.formats import write_rows
from vocabularies.bands import Form, codes
from vocabularies.codelists.common import AGGLOMERATION_SOURCES
from vocabularies.codelists.noise_maps import FACADE, INCLUDING_AGGLOMERATIONS


def sources_of(schema: DatasetSchema) -> str | None:
    """Return the DF1_5 dataset from which this dataset's exposure workbook is filled, if it has one."""
    return f"df1_5/{schema.slug}" if schema.has_table_of(ExposureValues) else None


def exposure_workbook(
    schema: DatasetSchema, sources: Revision, path: Path, *, by_segment: bool = True
) -> Path:
    """Write a workbook with a row for each source of DF1_5 and each mandatory band.

    Roads and railways get rows for each segment, or else for the whole country.
    """
    if sources.dataset.name != sources_of(schema):
        raise Refused(f"There is no exposure workbook for {schema.name} from {sources.dataset.name}.")
    mapped = schema.table_of(Exposure)
    values = schema.table_of(ExposureValues)
    bands = [(FACADE, code) for code in codes(Form.RANGE, mandatory=True)]
    if issubclass(values, MajorExposureValues):
        bands += [(INCLUDING_AGGLOMERATIONS, code) for code in codes(Form.CUMULATIVE)]
    entities = list(_entities(sources, by_segment))
    rows = {
        mapped.table_name: entities,
        values.table_name: (
            {name: entity.get(name) for name in mapped.key} | {"exposure_type": kind, "noise_level": level}
            for entity in entities
            for kind, level in bands
        ),
    }
    # Contours come from a GIS, and their empty sheets would only distract.
    return write_rows(_without_contours(schema), rows, path)


def _entities(sources: Revision, by_segment: bool) -> Iterator[dict[str, Any]]:
    table = sources.dataset.schema.main_table
    (key,) = table.key
    rows = sources.rows(table).exclude(**{key: None}).order_by("origin", "row_number")
    if key == "agglomeration_id":
        for identifier, declared in dict(rows.values_list(key, "applicable_sources")).items():
            for source in AGGLOMERATION_SOURCES.codes:
                if source in (declared or "").split(SEPARATOR):
                    yield {key: identifier, "noise_source": source}
        return
    identifiers = rows.values_list(key, flat=True)
    country = {"reporting_level": "country", "unit_code": sources.dataset.country}
    if key == "icao_code":
        yield from ({key: airport} for airport in dict.fromkeys(identifiers))
    elif by_segment:
        yield from (country | {key: segment} for segment in dict.fromkeys(identifiers))
    else:
        yield country


def _without_contours(schema: DatasetSchema) -> DatasetSchema:
    kept = (table for table in schema.tables if not issubclass(table, Contours | Voidables))
    return replace(schema, tables=tuple(kept))
