"""Rules on strategic noise maps: contours, grids and exposure."""
