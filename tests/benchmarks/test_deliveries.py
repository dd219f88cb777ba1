"""The benchmark's deliveries are what they claim to be, as GDAL reads them and GEOS judges them."""

import numpy as np
import pytest
import shapely
from django.contrib.gis.gdal import DataSource

from benchmarks.contours import GRID, POINTS
from benchmarks.delivery import BLOCKS_IN_A_ROW, COLUMNS, COUNTRY, MOST_BLOCKS, ROWS, SOUTH_WEST, TABLES
from benchmarks.forms import DISSOLVED, FORMS, POLISH_SRID, SHEET_CELLS, SPLIT
from benchmarks.verdicts import areas_covered
from vocabularies.outlines import outline


def lden_layer(files):
    return DataSource(files.maps)[TABLES[0].table_name]


def lden_rows(files):
    return shapely.from_wkb([bytes(feature.geom.wkb) for feature in lden_layer(files)])


@pytest.mark.parametrize("form", FORMS)
def test_two_blocks_of_each_form_cover_twice_the_tidy_area(small, form):
    tidy = areas_covered(small(1, DISSOLVED))
    assert len(tidy) == 10
    doubled = {category: 2 * area for category, area in tidy.items()}
    assert areas_covered(small(2, form)) == pytest.approx(doubled, rel=0.01, abs=100 * GRID**2)


def test_overlaps_of_simplified_bands_count_once(small):
    files = small(2, "simplified")
    rows = lden_rows(files)
    covered = shapely.union_all(shapely.make_valid(rows)).area
    assert shapely.area(rows).sum() > covered + 100
    assert areas_covered(files)["Lden5559"] == pytest.approx(covered, abs=1)


def test_the_national_form_has_centimetres_in_the_polish_crs(small):
    files = small(2, "national")
    vertices = shapely.get_coordinates(lden_rows(files))
    assert lden_layer(files).srs.srid == POLISH_SRID
    assert (vertices == vertices.round(2)).all() and (vertices != vertices.round(1)).any()


def test_each_row_of_the_sheets_is_one_valid_piece_of_one_sheet(small):
    rows = lden_rows(small(2, "sheets"))
    sheets = shapely.bounds(rows) / (SHEET_CELLS * GRID)
    assert (np.ceil(sheets[:, 2:]) - np.floor(sheets[:, :2]) == 1).all()
    assert (shapely.get_num_geometries(rows) == 1).all() and shapely.is_valid(rows).all()


def test_the_stairs_follow_the_cells_and_touch_themselves(small):
    rows = lden_rows(small(2, "stairs"))
    assert (shapely.get_coordinates(rows) % GRID == GRID / 2).all()
    assert "Self-intersection" in shapely.is_valid_reason(rows[0])


def test_a_stacked_band_covers_the_louder_ones(small):
    rows = lden_rows(small(2, "stacked"))
    assert len(rows) == 5 and shapely.covers(rows[:-1], rows[1:]).all()


def test_dissolved_rows_span_a_limited_number_of_blocks(small):
    one, many = lden_rows(small(1, DISSOLVED)), lden_rows(small(BLOCKS_IN_A_ROW + 1, DISSOLVED))
    parts = shapely.get_num_geometries(one)
    assert shapely.get_num_geometries(many).tolist() == [*BLOCKS_IN_A_ROW * parts, *parts]


def test_the_spatial_index_finds_the_rows_of_a_copy(small):
    one = lden_rows(small(1, SPLIT))
    layer = lden_layer(small(2, SPLIT))
    _, south, east, north = shapely.total_bounds(one).tolist()
    layer.spatial_filter = (east + 1, south, 2 * east, north)
    assert len(list(layer)) == len(one)


def test_the_largest_delivery_lies_inside_the_country(small):
    north_east = np.add(SOUTH_WEST, GRID * POINTS * np.array([COLUMNS, ROWS]))
    assert outline(COUNTRY).contains(shapely.box(*SOUTH_WEST, *north_east))
    with pytest.raises(ValueError, match="has room for"):
        small(MOST_BLOCKS + 1, DISSOLVED)


def test_the_cache_is_used_and_a_deleted_file_is_written_again(small):
    files = small(3, SPLIT, planted=[1])
    written = files.maps.stat()
    assert small(3, SPLIT, planted=[1]).maps.stat().st_mtime_ns == written.st_mtime_ns
    files.maps.unlink()
    assert small(3, SPLIT, planted=[1]) == files and files.maps.stat().st_size == written.st_size
