"""DF4_8, strategic noise maps: its datasets, with the properties that the official templates carry."""

from collections.abc import Iterator

from dataflows.models import df4_8_exposure as exposure
from dataflows.models.common import ESTATUnitReference, unpopulated
from dataflows.models.declaration import declaration_of
from dataflows.models.df4_8_contours import Contours, Voidables
from dataflows.models.df4_8_exposure import Exposure, ExposureValues, MajorExposureValues
from dataflows.schema.datasets import CodelistProperty, Dataflow, DatasetSchema, DefaultProperty
from dataflows.schema.default_dates import default_dates
from dataflows.schema.tables import Row
from vocabularies.codelists import EIONET, INSPIRE
from vocabularies.codelists.noise_maps import CONTOUR_CATEGORIES, EXPOSURE_LEVELS
from vocabularies.cycles import mapped_period

__all__ = ["DATAFLOWS", "Contours", "Exposure", "ExposureValues", "MajorExposureValues"]

OFFICIAL_DATES = default_dates(mapped_period(2020))  # the official templates are those of 2020-2025


def _defaults(table: str) -> Iterator[DefaultProperty]:
    yield DefaultProperty(table, "type", "href", f"{INSPIRE}/EnvHealthDeterminantTypeValue/noise")
    yield from (DefaultProperty(table, name, None, date) for name, date in OFFICIAL_DATES.items())
    yield from unpopulated(table, "beginLifespanVersion")


def _codelists(table: type[Row]) -> Iterator[CodelistProperty]:
    for column in table.columns():
        if column.codelist:
            yield CodelistProperty(table.table_name, column.name, column.codelist.url)
        if column.codelist in (CONTOUR_CATEGORIES, EXPOSURE_LEVELS):  # each joins two published lists
            yield CodelistProperty(table.table_name, column.name, f"{EIONET}/noise/NoiseIndicatorValue")


def _maps(title: str, sources: str, mapped: type[Exposure], values: type[ExposureValues]) -> DatasetSchema:
    """Declare the noise maps of one kind of source.

    `sources` is the part of their source code that the dataset's contour tables share.
    """
    contours = [table for table in Contours.__subclasses__() if sources in table.source_code]
    return DatasetSchema(
        f"df4_8/{title.lower().replace(' ', '-')}",
        title,
        f"Noise contours and the people exposed, for {title.lower()}.",
        (mapped, values, ESTATUnitReference, *contours, Voidables),
        f"{title.title().replace(' ', '')}-StrategicNoiseMaps",
        tuple(default for table in contours for default in _defaults(table.table_name)),
        tuple(codelist for table in (*contours, mapped, values) for codelist in _codelists(table)),
    )


DATAFLOWS = (
    Dataflow(
        "df4_8",
        "DF4_8",
        "Strategic noise maps",
        "Noise contours, and the people, dwellings and area exposed, for each source in DF1_5.",
        (
            _maps(
                "Agglomerations",
                "InAgglomeration",
                exposure.ExposureAgglomeration,
                exposure.ExposureValueInAgglomeration,
            ),
            _maps("Major roads", "majorRoads", exposure.ExposureMajorRoad, exposure.MajorRoadExposureValue),
            _maps(
                "Major railways",
                "majorRailways",
                exposure.ExposureMajorRailway,
                exposure.MajorRailwayExposureValue,
            ),
            _maps(
                "Major airports",
                "majorAirports",
                exposure.ExposureMajorAirport,
                exposure.MajorAirportExposureValue,
            ),
            declaration_of("df4_8"),
        ),
    ),
)
