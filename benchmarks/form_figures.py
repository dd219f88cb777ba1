"""`noiseport check` and `noiseport repair` on each form of the same contours."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import median

from benchmarks import commands
from benchmarks.baseline import StockRun, stock_run
from benchmarks.commands import CommandRun
from benchmarks.delivery import Files
from benchmarks.figures import GROWTH_ALLOWANCE, STOCK_TARGET, Bench, Figure, memory
from benchmarks.forms import DISSOLVED, FORMS, TIDY
from benchmarks.verdicts import WrongVerdict, areas_covered
from benchmarks.watching import tell

FORM_TARGET = 2  # times as long as the tidy dissolved form
REPAIR_TARGET = 3  # times as long as the check
CHECK, REPAIR = "check", "repair"


@dataclass
class Series:
    """The runs of both commands on one delivery. A command that was wrong once is not run again."""

    files: Files
    runs: dict[str, list[CommandRun]] = field(default_factory=lambda: {CHECK: [], REPAIR: []})
    wrong: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.files.form}, {self.files.blocks} block{'s' if self.files.blocks > 1 else ''}"

    def run(self, command: str) -> None:
        if command in self.wrong:
            return
        runs = self.runs[command]
        try:
            run = commands.check(self.files) if command == CHECK else commands.repair(self.files, *runs[:1])
        except WrongVerdict as wrong:
            self.wrong[command] = str(wrong)
            runs.clear()
            tell(f"{command}, {self}: {wrong}")
        else:
            runs.append(run)
            tell(f"{command}, {self}: {run.seconds:.1f} s, {run.peak_bytes / 1e6:,.0f} MB")

    def seconds(self, command: str) -> list[float]:
        return [run.seconds for run in self.runs[command]]

    def failures(self) -> Iterator[Figure]:
        for command, why in self.wrong.items():
            yield Figure.wrong(f"`{command}`, {self}", why)


# By form, so that `forms-growth` can build on the runs of `forms`.
_ONE_BLOCK: dict[str, Series] = {}


def forms(bench: Bench) -> Iterator[Figure]:
    """Check and repair of one block in each form, against the tidy form and the stock tools."""
    every = {form: Series(bench.clean(1, form)) for form in dict.fromkeys([DISSOLVED, *bench.forms])}
    _ONE_BLOCK.update(every)
    _warm_up(every[DISSOLVED].files)
    stock: dict[str, StockRun] = {}
    for number in range(bench.form_rounds):
        for series in every.values():
            series.run(CHECK)
        for form, series in every.items():
            if bench.repairs and form in bench.forms:
                series.run(REPAIR)
            # In the middle, since the machine's speed drifts.
            if bench.stock and number == (bench.form_rounds - 1) // 2 and _stock_form(form) == form:
                stock[form] = stock_run(series.files.maps)
                tell(f"stock tools, {series}: {stock[form].total:.1f} s")
    for form, series in every.items():
        yield from series.failures()
        yield from _check_figures(series, every[DISSOLVED], stock.get(_stock_form(form)))
        yield from _repair_figures(series)


def forms_growth(bench: Bench) -> Iterator[Figure]:
    """Time and memory of check and repair in each form, at 1 and 10 blocks."""
    if not _ONE_BLOCK:
        _warm_up(bench.clean(1, bench.forms[0]))
    limit = GROWTH_ALLOWANCE * bench.grown
    for form in bench.forms:
        small, large = (
            _ONE_BLOCK.get(form) or Series(bench.clean(1, form)),
            Series(bench.clean(bench.grown, form)),
        )
        for command in (CHECK, REPAIR) if bench.repairs else (CHECK,):
            if not small.runs[command]:
                small.run(command)
            if not small.runs[command]:
                continue
            large.run(command)
            for run in large.runs[command]:
                first = median(small.seconds(command))
                ratio = run.seconds / first
                measured = f"{run.seconds:.1f} s against {first:.1f} s: {ratio:.1f} times as long"
                yield Figure(f"`{command}`, {large} against 1", measured, f"{limit:g} times", ratio <= limit)
                yield memory(f"`{command}`, {large}", run.peak_bytes)
        yield from _repair_figures(large)
        yield from small.failures()
        yield from large.failures()


def prepare_forms(bench: Bench) -> Iterator[Figure]:
    """Only write the deliveries of `forms` and `forms-growth` to the cache."""
    for form in bench.forms:
        for blocks in (1, bench.grown):
            files = bench.clean(blocks, form)
            areas_covered(files)
            yield Figure(f"File, {Series(files)}", f"{files.maps.stat().st_size / 1e6:,.0f} MB")


def _warm_up(files: Files) -> None:
    """Run a check that does not count, so that the first form does not pay for loading the libraries."""
    tell("Warming up")
    Series(files).run(CHECK)


def _stock_form(form: str) -> str:
    """Return the form that the stock tools get: in place of many small rows, their best case."""
    return form if FORMS[form].is_dissolved else DISSOLVED


def _check_figures(series: Series, tidy: Series, stock: StockRun | None) -> Iterator[Figure]:
    seconds, name = series.seconds(CHECK), f"`check`, {series}"
    if not seconds:
        return
    if series is tidy or not tidy.seconds(CHECK):
        yield Figure(name, f"{median(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f})")
    else:
        yield _times_as_long(f"{name}, against {DISSOLVED}", seconds, tidy.seconds(CHECK), FORM_TARGET)
    if stock:
        ratio = stock.total / median(seconds)
        measured = f"{median(seconds):.1f} s against {stock.total:.1f} s: {ratio:.1f} times faster"
        if stock.gave_up:
            measured += ", and they stop with an error"
        target = (f"{STOCK_TARGET} times", ratio >= STOCK_TARGET) if series.files.form in TIDY else ()
        yield Figure(f"{name}, against the stock tools", measured, *target)


def _repair_figures(series: Series) -> Iterator[Figure]:
    checks, repairs = series.seconds(CHECK), series.seconds(REPAIR)
    if checks and repairs:
        yield _times_as_long(f"`repair`, {series}, against its check", repairs, checks, REPAIR_TARGET)


def _times_as_long(name: str, seconds: list[float], others: list[float], target: int) -> Figure:
    """Compare two series round by round."""
    ratios = [own / other for own, other in zip(seconds, others, strict=True)]
    measured = f"{median(seconds):.1f} s against {median(others):.1f} s: {median(ratios):.1f} times as long"
    if len(ratios) > 1:
        measured += f" ({min(ratios):.1f} to {max(ratios):.1f})"
    return Figure(name, measured, f"{target} times", median(ratios) <= target)
