"""A synthetic country's DF1_5 and DF4_8, as rows and as GeoPackages. They are clean unless told otherwise."""

from collections.abc import Collection
from enum import StrEnum
from pathlib import Path

import shapely

from dataflows.catalogue import DATAFLOWS, DATASETS
from dataflows.models.df4_8 import Contours
from dataflows.models.df4_8_contours import EXPOSURE_SOURCES
from dataflows.writers import Layout, write_rows
from reporting.demo import noise
from reporting.demo.country import Emitter, SyntheticCountry, SyntheticSource, synthetic_country
from reporting.demo.noise import Cells
from vocabularies.cycles import Period

Tables = dict[str, list[Cells]]  # rows by table name

METHOD = {"method": "Synthetic figures, not computed by CNOSSOS-EU"}
ROAD_LDEN = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"


class Defect(StrEnum):
    """A fault that can be planted in the noise maps, named after the rule that finds it.

    The first three are in the major roads' Lden contours.
    """

    OVERLAP = "contours-overlap"
    BOW_TIE = "geometry-invalid"
    GAP = "source-not-covered"
    MISSING_BAND = "exposure-band-missing"  # of the airport
    UNKNOWN_AIRPORT = "reference-unknown"  # the only blocker


def place_of(defect: Defect, code: str) -> shapely.Point:
    """Return where a spatial defect is planted, to within 500 m."""
    road, share, aside = {
        Defect.OVERLAP: (1, 0.55, 0),
        Defect.BOW_TIE: (4, 0.7, 2200),
        Defect.GAP: (3, 0.75, 0),
    }[defect]
    on_road = synthetic_country(code).roads[road].geometry.interpolate(share, normalized=True)
    return shapely.Point(on_road.x + aside, on_road.y)


def _source_rows(country: SyntheticCountry, slug: str) -> list[Cells]:
    def named(source: SyntheticSource) -> Cells:
        names = {"local_name": source.name, "language": "eng", "english_name": source.name}
        return names | {"geometry": source.geometry}

    def identified(attname: str, source: SyntheticSource) -> Cells:
        inspire_id = {"inspire_local_id": source.identifier, "inspire_namespace": "synthetic"}
        return named(source) | inspire_id | {attname: source.identifier}

    if slug == "agglomerations":
        return [
            identified("agglomeration_id", town)
            | {
                "size": round(town.geometry.area / 1e6, 1),
                "inhabitants": town.amount,
                "applicable_sources": ";".join(noise.sources_in(country, town)),
            }
            for town in country.agglomerations
        ]
    if slug == "major-airports":
        return [named(a) | {"icao_code": a.identifier, "annual_traffic": a.amount} for a in country.airports]
    attname = "road_id" if slug == "major-roads" else "rail_id"
    segments = country.roads if slug == "major-roads" else country.railways
    return [
        identified(attname, each) | {"annual_traffic": each.amount, "length": round(each.geometry.length)}
        for each in segments
    ]


def _contour_tables(slug: str) -> list[type[Contours]]:
    return [table for table in DATASETS[f"df4_8/{slug}"].tables if issubclass(table, Contours)]


def _contour_rows(
    table: type[Contours], emitters: tuple[Emitter, ...], within: shapely.Geometry | None = None
) -> list[Cells]:
    areas = noise.contours(emitters, table.indicator)
    if within:
        areas = {category: area & within for category, area in areas.items()}
    return [
        {"category": category, "source": table.source_code, "location_area": area}
        for category, area in areas.items()
        if area.area
    ]


def _agglomeration_maps(country: SyntheticCountry) -> Tables:
    mapped = []
    values = []
    heard = {}
    for town in country.agglomerations:
        for source, emitters in noise.sources_in(country, town).items():
            entity = {"agglomeration_id": town.identifier, "noise_source": source}
            mapped.append(entity | METHOD)
            if source == "agglomerationMajorAirport":
                entity["icao_code"] = country.airports[0].identifier
            values += [entity | row for row in noise.facade_rows(emitters, town.geometry, inside=True)]
            heard[source] = emitters
    tables = {"ExposureAgglomeration": mapped, "ExposureValueInAgglomeration": values}
    for table in _contour_tables("agglomerations"):
        if emitters := heard.get(EXPOSURE_SOURCES[table.source_code], ()):
            tables[table.table_name] = _contour_rows(table, emitters, noise.towns(country))
    return tables


def _major_maps(country: SyntheticCountry, slug: str, defects: Collection[Defect]) -> Tables:
    sources = {"major-roads": country.roads, "major-railways": country.railways}.get(slug, country.airports)
    emitters = noise.emitters_of(sources)
    towns = noise.towns(country)
    values = [*noise.facade_rows(emitters, towns, inside=False), *noise.total_rows(emitters, towns)]
    if slug == "major-airports":
        entity = {"icao_code": "ZZZZ" if Defect.UNKNOWN_AIRPORT in defects else sources[0].identifier}
        mapped = entity | METHOD
        if Defect.MISSING_BAND in defects:
            values = [row for row in values if row["noise_level"] != "Lden7074"]
    else:
        entity = {"unit_code": country.code}
        mapped = entity | {"reporting_level": "country"} | METHOD
    return {
        DATASETS[f"df4_8/{slug}"].main_table.table_name: [mapped],
        "ExposureValue": [entity | row for row in values],
        **{table.table_name: _contour_rows(table, emitters) for table in _contour_tables(slug)},
    }


def _plant_spatial_defects(contours: list[Cells], code: str, defects: Collection[Defect]) -> None:
    if Defect.GAP in defects:
        gap = place_of(Defect.GAP, code).buffer(1100, cap_style="square")
        for row in contours:
            row["location_area"] -= gap
    if Defect.OVERLAP in defects:
        stray = contours[1]["location_area"] & place_of(Defect.OVERLAP, code).buffer(500)
        patch = max(shapely.get_parts(stray), key=lambda part: part.area)
        contours.append(contours[-1] | {"location_area": patch})
    if Defect.BOW_TIE in defects:
        corners = [(-150, -100), (150, 100), (150, -100), (-150, 100)]
        bow_tie = shapely.Polygon(shapely.get_coordinates(place_of(Defect.BOW_TIE, code)) + corners)
        contours.append(contours[0] | {"location_area": bow_tie})


def rows_of(
    dataset: str, code: str = "AT", defects: Collection[Defect] = (), without: Collection[str] = ()
) -> Tables:
    """Return the rows of a DF1_5 or DF4_8 dataset, for a country `without` the sources of some others."""
    schema = DATASETS[dataset]
    country = synthetic_country(code).without(without)
    if schema.dataflow == "df1_5":
        return {schema.main_table.table_name: _source_rows(country, schema.slug)}
    if schema.slug == "agglomerations":
        return _agglomeration_maps(country)
    tables = _major_maps(country, schema.slug, defects)
    if ROAD_LDEN in tables:
        _plant_spatial_defects(tables[ROAD_LDEN], code, defects)
    return tables


def write_file(folder: Path, dataset: str, code: str = "AT", defects: Collection[Defect] = ()) -> Path:
    """Write a DF1_5 or DF4_8 dataset of a synthetic country as a GeoPackage in the folder."""
    return write_tables(folder, dataset, code, rows_of(dataset, code, defects))


def write_tables(folder: Path, dataset: str, code: str, tables: Tables, period: Period | None = None) -> Path:
    """Write rows as the dataset's GeoPackage in the folder, in place of an earlier one."""
    path = folder / f"{DATASETS[dataset].file_name}-{code}-synthetic.gpkg"
    path.unlink(missing_ok=True)
    write_rows(DATASETS[dataset], tables, path, Layout(period=period))
    return path


def write_files(
    folder: Path, dataflow: str, code: str = "AT", defects: Collection[Defect] = ()
) -> dict[str, Path]:
    """Write all of "df1_5" or "df4_8" but the declaration, and return the paths by dataset name."""
    names = [dataset.name for dataset in DATAFLOWS[dataflow].datasets if not dataset.is_declaration]
    return {name: write_file(folder, name, code, defects) for name in names}
