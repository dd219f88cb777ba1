"""The tile grid: a square of EPSG:3035 that holds the outermost regions too, quartered at each zoom."""

SIDE = 2**24  # metres
WEST, NORTH = -(2**22), 3 * 2**22
BOUNDS = (WEST, NORTH - SIDE, WEST + SIDE, NORTH)
FINEST = 12  # tiles of 4,096 m that keep every vertex. A client that zooms further enlarges them.
PIXELS = 512  # along a tile
UNITS = 4096  # along a tile, in which its coordinates are given
FINEST_UNITS = 16_384  # a quarter of a metre each
MARGIN = 8 / PIXELS  # of a tile, drawn beyond each side, so that strokes and symbols are not cut


def tile_side(zoom: int) -> float:
    """Return the side of a tile in metres."""
    return SIDE / 2**zoom


def units(zoom: int) -> int:
    """Return the number of units along a tile, in which its coordinates are given."""
    return FINEST_UNITS if zoom == FINEST else UNITS


def exists(zoom: int, column: int, row: int) -> bool:
    """Tell whether the grid has this tile."""
    return 0 <= zoom <= FINEST and 0 <= column < 2**zoom and 0 <= row < 2**zoom


def holds(x: float, y: float) -> bool:
    """Tell whether a point of EPSG:3035 lies on the grid."""
    return WEST <= x < WEST + SIDE and NORTH - SIDE < y <= NORTH


def position(zoom: int, x: float, y: float) -> tuple[float, float]:
    """Return a point in tiles from the north-west corner. The whole parts are its column and row."""
    return (x - WEST) / tile_side(zoom), (NORTH - y) / tile_side(zoom)
