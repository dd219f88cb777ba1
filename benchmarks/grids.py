"""Time `noiseport contours` on a million receivers around a point source: python -m benchmarks.grids

The target is a minute and 2 GB. The rough grid adds 20,000 buildings and random noise of 0.5 dB, which
frays the contours as reflections do.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from math import pi
from pathlib import Path

import numpy as np
from django.contrib.gis.gdal import DataSource

SPACING = 10
CENTRE = np.array([4_800_000, 2_800_000])
TABLE = "NoiseContours_majorRoadsIncludingAgglomeration_Lden"
SECONDS, BYTES = 60, 2e9


def write_grid(path: Path, side: int, roughness: float) -> float:
    """Write a grid that falls by 20 dB a decade of distance, and return the radius at 55 dB."""
    along = (np.arange(side) - (side - 1) / 2) * SPACING + 0.5
    points = np.column_stack([axis.ravel() for axis in np.meshgrid(along, along)])
    radius = 0.4 * side * SPACING
    levels = 55 - 20 * np.log10(np.hypot(*points.T) / radius)
    levels += np.random.default_rng(0).normal(0, roughness, len(levels))
    np.savetxt(path, np.column_stack([points + CENTRE, levels]), "%.2f", ",", header="x,y,level", comments="")
    return radius


def write_buildings(path: Path, side: int) -> None:
    corners = CENTRE + np.random.default_rng(1).uniform(-0.5, 0.5, (side**2 // 50, 2)) * side * SPACING
    rings = (f"{x} {y},{x + 25} {y},{x + 25} {y + 15},{x} {y + 15},{x} {y}" for x, y in corners)
    text = path.with_suffix(".csv")
    text.write_text("name,WKT\n" + "".join(f'house,"POLYGON(({ring}))"\n' for ring in rings))
    convert(text, path)


def convert(source: Path, target: Path, *options: str) -> None:
    subprocess.run(
        ["ogr2ogr", "-a_srs", "EPSG:3035", "-lco", "SPATIAL_INDEX=NO", *options, target, source], check=True
    )


def measure(name: str, grid: Path, *options: object, radius: float | None = None) -> None:
    out = grid.with_name("contours.gpkg")
    words = [
        "contours",
        grid,
        "--dataset=df4_8/major-roads",
        "--indicator=Lden",
        "--crs=EPSG:3035",
        "--to",
        out,
    ]
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "reporting", *map(str, (*words, *options))], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds, peak = time.perf_counter() - started, usage.ru_maxrss * 1024
    if status:
        raise SystemExit("noiseport contours failed.")
    error = f"{largest_error(out, radius):.3%}" if radius else ""
    verdict = "met" if seconds < SECONDS and peak < BYTES else "**missed**"
    processor = usage.ru_utime + usage.ru_stime
    print(
        f"| {name} | {seconds:.0f} s | {processor:.0f} s | {peak / 1e9:.2f} GB | {error} | {verdict} |",
        flush=True,
    )


def largest_error(contours: Path, radius: float) -> float:
    discs = pi * radius**2 / 10 ** (np.arange(5) / 2)
    exact = discs - np.append(discs[1:], 0)
    return float(abs(np.array([band.geom.area for band in DataSource(contours)[TABLE]]) / exact - 1).max())


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.grids", description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="receivers along each side of the grid")
    side = parser.parse_args().side
    print(f"{side**2:,} receivers, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}\n")
    print(
        "| Grid | Time | Processor time | Memory | Largest error of a band's area | Target |\n"
        + "|---" * 6
        + "|"
    )
    with tempfile.TemporaryDirectory() as name:
        smooth, rough, points, houses = (
            Path(name, file) for file in ("a.csv", "b.csv", "b.gpkg", "houses.gpkg")
        )
        measure("Smooth, CSV", smooth, radius=write_grid(smooth, side, 0))
        write_grid(rough, side, 0.5)
        write_buildings(houses, side)
        columns = ("X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO", "AUTODETECT_TYPE=YES")
        convert(rough, points, *(word for column in columns for word in ("-oo", column)))
        measure("Rough, GeoPackage, with buildings", points, "--buildings", houses)


if __name__ == "__main__":
    main()
