"""A grid of noise levels, uploaded in place of contours. Polygon layers beside it are its buildings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from dataflows.cells import BadCell
from dataflows.cells.numbers import read_float
from dataflows.errors import UnreadableFile
from dataflows.grids.noise_map import NoiseMap
from dataflows.grids.reading import PointTable, read_receivers
from dataflows.models.df4_8 import Contours
from dataflows.profiles import contour_tables as tables
from dataflows.profiles.level_contours import level_listing, shapes_of
from dataflows.profiles.listings import Listing, is_for, is_option_on, layers, spellings_from, worksheets
from dataflows.readers import formats
from dataflows.readers.files import read, read_all
from dataflows.readers.notes import NORMALISED
from dataflows.readers.options import OptionNeeded
from dataflows.readers.sheets import File, Sheet, Upload
from dataflows.schema.columns import Shape
from vocabularies.bands import INDICATORS, LOWEST, MANDATORY_FROM

EXPOSED_AREA, GRID_INCOMPLETE = "grid-exposed-area", "grid-incomplete"

SPELLINGS = spellings_from(
    x="easting,east,X (m),xcoord,x_coordinate,POINT_X",
    y="northing,north,Y (m),ycoord,y_coordinate,POINT_Y",
    lon="longitude,long,lng",
    lat="latitude",
    level="dB,dBA,LAeq,Leq,noise,noiseLevel,NoiseVal,value,level_dB,level (dBA)",
    z="",
    **{name: f"{name}_dB,{name} dB(A)" for name in INDICATORS},
)


@dataclass(frozen=True)
class GridFile:
    """One grid in an upload: a GeoTIFF, or one column of levels in a table of points."""

    file: File
    table: PointTable | None  # None for a GeoTIFF
    indicator: str | None = None  # if the column of levels is named after one

    @property
    def name(self) -> str:
        return str(self.table.sheet) if self.table else self.file.stem


def read_grid(upload: Upload, more_buildings: Sequence[Sheet] = ()) -> list[Sheet] | None:
    """Return the contours of an upload's grids and its other sheets, or None if it has no grid."""
    if (upload.dataset and upload.dataset.schema.dataflow != "df4_8") or not (grids := _grids(upload)):
        return None
    others = [(file, sheet) for file, sheet in layers(upload) if not level_listing(file, sheet)]
    buildings = [sheet for _, sheet in others if _first_shapes(sheet) == {Shape.AREA}] + list(more_buildings)
    sheets = []
    for grid in grids:
        indicator = tables.chosen_indicator(
            upload, grid.file.name, grid.indicator or tables.indicator_in(grid.name)
        )
        source = None if upload.options.source else tables.source_in(grid.name)
        table = tables.contour_table(upload, grid.file.name, source, indicator)
        if is_for(upload, tables.DATASET_OF[table].name):
            sheets.append(_contours(upload, grid, table, buildings))
        else:  # it is only being recognised, so the long work can wait
            sheets.append(tables.contour_sheet(table, Sheet(grid.name, list), list))
    for sheet in buildings:
        upload.notes.add(NORMALISED, f"{sheet} was read as the outlines of buildings.")
    return sheets + _the_rest(upload, {*buildings, *(grid.table.sheet for grid in grids if grid.table)})


def _grids(upload: Upload) -> list[GridFile]:
    """Find the grids in an upload.

    There are none beside finished contours: a picture or points are then only an extra.
    """
    usual = list(layers(upload))
    shapes = [sheet for sheets in upload.opened.values() for sheet in sheets if sheet.geometry is not None]
    if len(shapes) > len(usual):  # some are in the official layout
        return []
    points = [(file, sheet) for file, sheet in usual if _first_shapes(sheet) == {Shape.POINT}]
    tabular = list(points)
    for file in upload.files:
        alone = not upload.packed and file is upload.files[0]
        if file.format == formats.TEXT and (alone or file.suffix in (".csv", ".xyz")):
            tabular.append((file, read(upload, file)[0]))
    grids = [grid for found in tabular for grid in _in_table(upload, Listing(*found, SPELLINGS))]
    if not any(level_listing(*found) for found in usual if found not in points):
        grids += [GridFile(file, None) for file in upload.files if file.format == formats.TIFF]
    return grids


def _in_table(upload: Upload, listing: Listing) -> Iterator[GridFile]:
    """Yield a grid for each column of levels in a table of points."""
    sheet, positions = listing.sheet, listing.positions
    table = PointTable(sheet, width=len(listing.titles), level=0, header_row=listing.header_row)
    if sheet.geometry is None:
        if {"x", "y"} <= positions.keys():
            table = replace(table, xy=(positions["x"], positions["y"]))
        elif {"lon", "lat"} <= positions.keys():
            table = replace(table, xy=(positions["lon"], positions["lat"]), degrees=True)
        else:
            if upload.options.indicator and _has_three_numbers(sheet):  # x, y and level, without a header
                yield GridFile(listing.file, PointTable(sheet, width=3, level=2, xy=(0, 1)))
            return
    named = [name for name in INDICATORS if name in positions]
    wanted = tables.indicator_in(upload.options.indicator)
    for name in named:
        if name == wanted or wanted not in named:
            yield GridFile(listing.file, replace(table, level=positions[name]), name)
    level = positions.get("level")
    if level is None and len(listing.titles) == 3:  # beside any other column, z is more likely a height
        level = positions.get("z")
    if not named and level is not None:
        yield GridFile(listing.file, replace(table, level=level))
    elif not named and upload.options.indicator and upload.dataset and not upload.packed:
        raise UnreadableFile(
            f"{sheet} has no column of noise levels, only {', '.join(listing.titles[:10])}. "
            "Name that column level, Lden or Lnight."
        )


def _has_three_numbers(sheet: Sheet) -> bool:
    first_row = next((cells for _, cells in sheet.rows()), ())
    try:
        return len([read_float(cell) for cell in first_row]) == 3
    except BadCell:
        return False


def _first_shapes(sheet: Sheet) -> set[Shape]:
    shapes = (shapes_of(cells[sheet.geometry or 0]) for _, cells in islice(sheet.rows(), 10))
    return next(filter(None, shapes), set())


def _contours(upload: Upload, grid: GridFile, table: type[Contours], buildings: list[Sheet]) -> Sheet:
    isolines = is_option_on(upload, "isolines")
    lowest = _lowest_band(upload, table.indicator)
    found = read_receivers(upload, grid.file, grid.table, buildings)
    aircraft = "airport" in table.source_code.lower()
    noise_map = NoiseMap(found.receivers, table.indicator, found.buildings, aircraft=aircraft, lowest=lowest)
    contours = noise_map.contours(isolines)
    if not contours:
        raise UnreadableFile(f"{grid.name} has no level of {lowest} dB or more, so it gives no contour.")
    for rule, message in _remarks(noise_map):
        upload.notes.add(rule, message, table=table.table_name, sheet=grid.name)
    rows = [(n, code, geometry.wkb) for n, (code, geometry) in enumerate(contours.items(), 1)]
    return tables.contour_sheet(table, Sheet(grid.name, list, crs=found.crs, length=len(rows)), lambda: rows)


def _lowest_band(upload: Upload, indicator: str) -> int:
    choices = {str(low): f"{low} dB" for low in range(LOWEST, MANDATORY_FROM[indicator] + 1, 5)}
    given = upload.options.lowest_band
    if given and given not in choices:
        message = (
            f"The lowest band of {indicator} begins at one of {', '.join(choices)} dB, not at “{given}”."
        )
        raise OptionNeeded("lowest_band", message, choices)
    return int(given or MANDATORY_FROM[indicator])


def _remarks(noise_map: NoiseMap) -> Iterator[tuple[str, str]]:
    """Yield the rule and message of each note on exposed area and completeness."""
    areas = noise_map.exposed_areas()
    if areas is None:
        yield EXPOSED_AREA, "The grid is irregular, so its points stand for no known area: none was computed."
    for area in areas or ():
        above = f"{area.km2_and_above:.4f} km² at {area.band.low} dB and above"
        yield (
            EXPOSED_AREA,
            f"{area.band.code}: {area.km2:.4f} km² exposed, and {above}.",
        )
    if areas and (unknown := noise_map.points_without_level()):
        yield (
            EXPOSED_AREA,
            f"Points without a level count for no area, unless they are inside a building: {unknown:,} here.",
        )
    mandatory = MANDATORY_FROM[noise_map.indicator]
    if noise_map.surface.reaches_rim(mandatory):
        yield (
            GRID_INCOMPLETE,
            f"Levels of {mandatory} dB or more reach the edge of the grid, where the contours are cut off.",
        )


def _the_rest(upload: Upload, used: set[Sheet]) -> list[Sheet]:
    """Return the upload's other sheets, since an exposure workbook may come with the grid."""
    upload.files = [file for file in upload.files if file.format != formats.TIFF]
    has_tables = upload.opened or any(worksheets(upload))
    return [sheet for sheet in read_all(upload) if sheet not in used] if has_tables else []
