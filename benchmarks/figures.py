"""Each measurement, as lines of the table that the benchmark prints."""

import csv
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import commands
from benchmarks.baseline import stock_run
from benchmarks.contours import POINTS
from benchmarks.delivery import SLUG, Files, generate
from benchmarks.forms import COMPARED, DISSOLVED, TIDY
from benchmarks.site import portal, timed
from benchmarks.trials import Trial, portal_trial
from dataflows.catalogue import DATASETS
from dataflows.writers import write_rows
from reporting.envelopes.versions import Version

MEMORY_LIMIT = 1500  # MB
STOCK_TARGET = 10  # times faster
GROWTH_ALLOWANCE = 1.2  # times what linear growth would give
WRONG = "WRONG: "


class Figure(NamedTuple):
    name: str
    measured: str
    target: str = ""
    met: bool | None = None

    @classmethod
    def wrong(cls, name: str, why: str) -> Figure:
        """Return the line that stands for a time which does not count."""
        return cls(name, WRONG + why, "the right verdict", False)


def memory(name: str, peak_bytes: int, limit: int = MEMORY_LIMIT) -> Figure:
    megabytes = peak_bytes / 1e6
    return Figure(f"Largest process, {name}", f"{megabytes:,.0f} MB", f"{limit:,} MB", megabytes <= limit)


def speed_up(name: str, rounds: list[tuple[float, float]], target: int) -> Figure:
    """Return how many times faster we are, from our seconds and the stock tools' in each round."""
    ours, stock = map(median, zip(*rounds, strict=True))
    ratios = [theirs / own for own, theirs in rounds]
    spread = f"{median(ratios):.1f} times faster ({min(ratios):.1f} to {max(ratios):.1f})"
    measured = f"{ours:.1f} s against {stock:.1f} s: {spread}"
    return Figure(name, measured, f"{target} times", median(ratios) >= target)


@dataclass
class Bench:
    cache: Path
    small: int = 2  # sizes in blocks
    medium: int = 8
    large: int = 20
    grown: int = 10
    national: int = 355  # 12.6 GB
    points: int = POINTS  # along a block's side
    rows: int = 1_000_000
    rounds: int = 5  # of each comparison with the stock tools, since a few seconds vary much
    form_rounds: int = 3
    forms: Sequence[str] = COMPARED
    stock: bool = True  # whether the forms are also given to the stock tools
    repairs: bool = True
    workers: int = min(os.cpu_count() or 1, 4)
    _trials: dict[tuple[int, str, int], Trial] = field(default_factory=dict)

    def files(self, blocks: int, shape: str = DISSOLVED) -> Files:
        """Return a delivery with defects in every block."""
        return generate(self.cache, blocks, shape, planted=range(blocks), points=self.points)

    def clean(self, blocks: int, form: str) -> Files:
        return generate(self.cache, blocks, form, points=self.points)

    def trial(self, blocks: int, shape: str = DISSOLVED, workers: int | None = None) -> Trial:
        key = blocks, shape, workers or self.workers
        if key not in self._trials:
            self._trials[key] = portal_trial(self.files(blocks, shape), key[2])
        return self._trials[key]


def speed(bench: Bench) -> Iterator[Figure]:
    """Import, validation and acceptance checks of one block, against the stock tools."""
    # The stock tools get their best case: a dissolved file without defects.
    clean = bench.clean(1, DISSOLVED).maps
    steps, rounds = defaultdict(list), defaultdict(list)
    for _ in range(bench.rounds):
        stock = stock_run(clean)
        for step, seconds in stock.seconds.items():
            steps[step].append(seconds)
        for shape in TIDY:
            files = bench.files(1, shape)
            ours = {
                "`noiseport check`": commands.check(files).seconds,
                "Portal": portal_trial(files, bench.workers).total,
            }
            for way, seconds in ours.items():
                rounds[f"{way}, 1 block, {shape}"].append((seconds, stock.total))
    yield Figure("Stock tools, 1 block", ", ".join(f"{step} {median(s):.1f} s" for step, s in steps.items()))
    for name, seconds_by_round in rounds.items():
        yield speed_up(name, seconds_by_round, STOCK_TARGET)


def importing(bench: Bench) -> Iterator[Figure]:
    """Import alone, against ogr2ogr."""
    for shape in TIDY:
        files = bench.files(bench.medium, shape)
        rounds = [
            (portal_trial(files, bench.workers).importing, stock_run(files.maps, checks=False).total)
            for _ in range(bench.rounds)
        ]
        yield speed_up(f"Import, {bench.medium} blocks, {shape}", rounds, 3)


def growth(bench: Bench) -> Iterator[Figure]:
    """Time and memory as the delivery grows, and the time of a release."""
    limit = GROWTH_ALLOWANCE * bench.large / bench.small
    for shape in TIDY:
        small, large = bench.trial(bench.small, shape), bench.trial(bench.large, shape)
        sizes, ratio = f"{bench.large} blocks against {bench.small}, {shape}", large.total / small.total
        measured = f"{large.total:.1f} s against {small.total:.1f} s: {ratio:.1f} times as long"
        yield Figure(f"Portal, {sizes}", measured, f"{limit:.0f} times", ratio <= limit)
        yield memory(f"{bench.large} blocks, {shape}", large.peak_bytes)
        measured = f"{large.releasing:.2f} s against {small.releasing:.2f} s"
        yield Figure(f"Release, {sizes}", measured, "about equal", large.releasing < small.releasing + 0.5)


def workers(bench: Bench) -> Iterator[Figure]:
    """Two workers against one."""
    one, two = bench.trial(bench.medium, workers=1), bench.trial(bench.medium, workers=2)
    same = one.findings == two.findings
    measured = (
        f"{two.checking:.1f} s against {one.checking:.1f} s: {one.checking / two.checking:.1f} times faster"
    )
    name = f"Checks by two workers against one, {bench.medium} blocks"
    yield Figure(name, f"{measured}, {'same' if same else 'DIFFERENT'} findings", "same findings", same)


def revalidation(bench: Bench) -> Iterator[Figure]:
    """Validation and acceptance checks after one edited cell."""
    for shape in TIDY:
        trial = bench.trial(bench.medium, shape)
        share = trial.rechecking / trial.total
        measured = f"{trial.rechecking:.2f} s: {share:.1%} of the full run's {trial.total:.1f} s"
        yield Figure(f"Checks after one edit, {bench.medium} blocks, {shape}", measured, "5%", share < 0.05)


def fairness(bench: Bench) -> Iterator[Figure]:
    """Another country's small delivery while a large one is under way."""
    files, small = bench.files(bench.medium), bench.cache / "small.gpkg"
    write_rows(DATASETS[f"df1_5/{SLUG}"], {"MajorRoadSource": [{"road_id": "RD_AT_00_1"}]}, small)
    with portal(files.sources, bench.workers) as site:

        def deliver() -> None:
            job = site.upload(site.envelope("df1_5", "AT"), small)
            site.wait(job)
            site.wait(site.envelope("df1_5", "AT").jobs.latest("pk"))

        alone = timed(deliver)
        site.wait(site.upload(site.maps, files.maps))
        beside = timed(deliver)
        overtook = site.maps.jobs.unfinished().exists()
        site.wait()
    measured = f"{beside:.2f} s, and {alone:.2f} s alone"
    yield Figure(f"Small delivery beside {bench.medium} blocks", measured, "ends first", overtook)


def rows(bench: Bench) -> Iterator[Figure]:
    """A table of exposure figures in which every row is faulty."""
    path = bench.cache / "ExposureValue.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["ESTATUnitCode", "roadIdIdentifier", "exposureType", "noiseLevel", "exposedPeople"])
        writer.writerows(
            ["PL", f"RD_PL_00_{n}", "mostExposedFacade", "Lden5560", "many"] for n in range(bench.rows)
        )
    with portal(bench.files(1).sources, bench.workers) as site:
        reading = timed(lambda: site.wait(site.upload(site.maps, path)))
        checking = timed(site.check)
        found = sum(Version(site.maps).report().totals.values())
    name = f"{bench.rows:,} faulty exposure rows"
    yield Figure(name, f"import {reading:.1f} s, checks {checking:.1f} s, {found:,} findings")
    yield memory(name, site.worker.peak_bytes)


MEASUREMENTS = [speed, importing, growth, workers, revalidation, fairness, rows]
