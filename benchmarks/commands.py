"""Whole `noiseport` commands on a delivery, timed from starting Python to its end."""

import json
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.delivery import COUNTRY, Files
from benchmarks.site import NOISEPORT, reset
from benchmarks.verdicts import WrongVerdict, confirm_repair, confirm_report
from benchmarks.watching import MemoryWatch


class CommandRun(NamedTuple):
    seconds: float
    peak_bytes: int  # of the largest process, forked ones included
    output: str


def check(files: Files) -> CommandRun:
    """Time `noiseport check`. Raises WrongVerdict."""
    run = _check(files.sources, files.maps)
    confirm_report(files, json.loads(run.output))
    return run


def repair(files: Files, confirmed: CommandRun | None = None) -> CommandRun:
    """Time `noiseport repair`, and then check what it wrote. Raises WrongVerdict.

    That check is spared if the command prints the same as in a run that is `confirmed`.
    """
    repaired = files.folder / "repaired.gpkg"
    try:
        run = _run("repair", files.sources, files.maps, "--to", repaired)
        if confirmed is None or run.output != confirmed.output:
            confirm_repair(files, repaired, json.loads(_check(files.sources, repaired).output))
    finally:
        repaired.unlink(missing_ok=True)
    return run


def _check(*paths: Path) -> CommandRun:
    return _run("check", *paths, "--format", "json")


def _run(*words: str | Path) -> CommandRun:
    reset()
    command = [*NOISEPORT, *map(str, words), "--country", COUNTRY]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with MemoryWatch(process.pid) as memory:
        output, errors = process.communicate()
        seconds = time.perf_counter() - started
    if process.returncode:
        last_words = " ".join(errors.splitlines()[-3:])
        raise WrongVerdict(f"`noiseport {words[0]}` ended with status {process.returncode}. {last_words}")
    return CommandRun(seconds, memory.peak_bytes, output)
