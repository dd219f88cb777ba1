"""Measure Noiseport against its targets, and print the figures as a Markdown table.

It runs its own PostgreSQL, Redis and workers in a temporary folder, and touches no other installation.
"""

import argparse
import os
import platform
import tempfile
from contextlib import ExitStack
from pathlib import Path

from reporting.operations import services
from reporting.operations.startup import setup_django

VERDICTS = {True: "met", False: "**missed**", None: ""}
# The whole benchmark at a size that shows only whether it works.
TRIAL_SIZES = {"small": 1, "medium": 1, "large": 2, "national": 1, "rows": 20_000, "rounds": 1}


def main() -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noiseport-benchmark-")))
        for variable in ("DATABASE_URL", "REDIS_URL", "NOISEPORT_SITE"):
            os.environ.pop(variable, None)
        os.environ["NOISEPORT_HOME"] = str(folder / "home")
        setup_django()
        from benchmarks import deadline, figures, national, pages  # they import models

        everything = (*figures.MEASUREMENTS, pages.pages, deadline.deadline, national.national)
        measurements = {measure.__name__: measure for measure in everything}
        listing = "\n".join(f"  {name:14}{measure.__doc__}" for name, measure in measurements.items())
        parser = argparse.ArgumentParser(
            "python -m benchmarks",
            description=__doc__,
            epilog=f"measurements:\n{listing}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("names", nargs="*", metavar="MEASUREMENT", help="by default, all but national")
        parser.add_argument("--cache", type=Path, default=folder, help="keep the generated deliveries here")
        parser.add_argument("--trial", action="store_true", help="use tiny sizes, to try the benchmark out")
        arguments = parser.parse_args()
        if unknown := set(arguments.names) - set(measurements):
            parser.error(f"There is no measurement {', '.join(unknown)}.")

        bench = figures.Bench(arguments.cache.resolve(), **(TRIAL_SIZES if arguments.trial else {}))
        bench.cache.mkdir(parents=True, exist_ok=True)
        stack.enter_context(services.running())
        machine = f"{os.cpu_count()} cores ({platform.machine()}), load {os.getloadavg()[0]:.1f}"
        print(f"{machine}, {bench.workers} heavy workers\n")
        print("| Figure | Measured | Target | |\n|---|---|---|---|", flush=True)
        for name in arguments.names or [name for name in measurements if name != "national"]:
            for figure in measurements[name](bench):
                print(
                    f"| {figure.name} | {figure.measured} | {figure.target} | {VERDICTS[figure.met]} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
