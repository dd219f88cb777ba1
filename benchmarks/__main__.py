"""Measure Noiseport against its targets, and print the figures as a Markdown table.

It runs its own PostgreSQL, Redis and workers in a temporary folder, and touches no other installation.
"""

import argparse
import compileall
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from dataflows.checksums import ROOT
from reporting.operations import services
from reporting.operations.startup import setup_django

VERDICTS = {True: "met", False: "**missed**", None: ""}
# The whole benchmark at a size that shows only whether it works.
TRIAL_SIZES = {"small": 1, "medium": 1, "large": 2, "grown": 2, "national": 2, "rows": 20_000}
PACKAGES = ("vocabularies", "dataflows", "validation", "reporting")

Measurements = dict[str, Callable[..., Iterator[Any]]]


def main() -> int:
    """Print the figures, and return 1 if a verdict was wrong."""
    with tempfile.TemporaryDirectory(prefix="noiseport-benchmark-") as folder:
        for variable in ("DATABASE_URL", "REDIS_URL", "NOISEPORT_SITE"):
            os.environ.pop(variable, None)
        os.environ["NOISEPORT_HOME"] = str(Path(folder, "home"))
        setup_django()
        return _measure(Path(folder))


def _measure(folder: Path) -> int:
    # These import models, so Django has to be set up first.
    from benchmarks import deadline, figures, form_figures, national, pages
    from benchmarks.contours import TRIAL_POINTS
    from benchmarks.forms import COMPARED
    from benchmarks.verdicts import WrongVerdict

    usual = _by_name(
        *figures.MEASUREMENTS, form_figures.forms, form_figures.forms_growth, pages.pages, deadline.deadline
    )
    measurements = usual | _by_name(national.national, form_figures.prepare_forms, national.prepare_national)
    arguments = _arguments(measurements, COMPARED)
    options = {"forms": arguments.forms, "stock": arguments.stock, "repairs": arguments.repairs}
    if arguments.trial:
        options |= TRIAL_SIZES | {"points": TRIAL_POINTS, "rounds": 1, "form_rounds": 1}
    if arguments.rounds:
        options |= {"rounds": arguments.rounds, "form_rounds": arguments.rounds}
    if arguments.blocks:
        options |= {"grown": arguments.blocks, "national": arguments.blocks}
    bench = figures.Bench((arguments.cache or folder).resolve(), **options)
    bench.cache.mkdir(parents=True, exist_ok=True)
    # As an installation does. Otherwise, where Python is told to write no bytecode, each command compiles.
    for package in PACKAGES:
        compileall.compile_dir(ROOT / package, quiet=2)

    def lines(name: str) -> Iterator[figures.Figure]:
        try:
            yield from measurements[name](bench)
        except WrongVerdict as wrong:
            yield figures.Figure.wrong(name, str(wrong))

    status = 0
    with services.running():
        machine = f"{os.cpu_count()} cores ({platform.machine()}), load {os.getloadavg()[0]:.1f}"
        print(f"{machine}, {bench.workers} heavy workers\n")
        print("| Figure | Measured | Target | |\n|---|---|---|---|", flush=True)
        for name in arguments.names or usual:
            for line in lines(name):
                print(f"| {line.name} | {line.measured} | {line.target} | {VERDICTS[line.met]} |", flush=True)
                if line.measured.startswith(figures.WRONG):
                    status = 1
    return status


def _by_name(*measurements: Callable[..., Iterator[Any]]) -> Measurements:
    return {measure.__name__.replace("_", "-"): measure for measure in measurements}


def _arguments(measurements: Measurements, forms: tuple[str, ...]) -> argparse.Namespace:
    from benchmarks.delivery import MOST_BLOCKS

    listing = "\n".join(f"  {name:18}{measure.__doc__}" for name, measure in measurements.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"measurements:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="MEASUREMENT", help="by default, those listed before national")
    add("--cache", type=Path, help="keep the generated deliveries here")
    add("--trial", action="store_true", help="use tiny sizes, to try the benchmark out")
    add("--rounds", type=int, metavar="N", help="by default 3 for forms, and 5 for speed and importing")
    add("--blocks", type=int, metavar="N", help="the size of national, and the larger one of forms-growth")
    add("--forms", type=lambda text: text.split(","), default=forms, help=f"some of {','.join(forms)}")
    add("--no-stock", dest="stock", action="store_false", help="leave the stock tools out of forms")
    add("--no-repair", dest="repairs", action="store_false", help="only check the forms")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(measurements):
        parser.error(f"There is no measurement {', '.join(unknown)}.")
    if unknown := set(arguments.forms) - set(forms):
        parser.error(f"There is no form {', '.join(unknown)}.")
    if arguments.rounds is not None and arguments.rounds < 1:
        parser.error("--rounds must be 1 or more.")
    if arguments.blocks is not None and not 0 < arguments.blocks <= MOST_BLOCKS:
        parser.error(f"--blocks must be from 1 to {MOST_BLOCKS}, which fill Poland.")
    return arguments


if __name__ == "__main__":
    sys.exit(main())
