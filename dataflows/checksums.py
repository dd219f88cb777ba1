"""SHA-256 of files, of values, and of the portal's own code."""

import hashlib
import json
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import IO, Any

ROOT = Path(__file__).parents[1]
CHUNK_BYTES = 4 * 2**20


def sha256_of(source: IO[bytes], copy_to: IO[bytes] | None = None) -> str:
    """Read a file from where it stands to its end and return the checksum, copying it on the way if asked."""
    checksum = hashlib.sha256()
    while chunk := source.read(CHUNK_BYTES):
        checksum.update(chunk)
        if copy_to:
            copy_to.write(chunk)
    return checksum.hexdigest()


def digest(value: Any, default: Callable[[Any], str] = str) -> str:
    """Return the checksum of a value's JSON, with `default` for what JSON cannot hold.

    Waivers and repeated requests are matched by stored ones, so the result must never change.
    """
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=default).encode()).hexdigest()


@cache
def code_version(*packages: str) -> str:
    """Return a checksum of these packages' code and data, which changes when an upgrade changes them."""
    files = [path for package in packages for path in _files_of(package)]
    return digest([[path.relative_to(ROOT).as_posix(), _sha256_at(path)] for path in files])


def _files_of(package: str) -> Iterable[Path]:
    folder = ROOT.joinpath(*package.split("."))
    if not (folder / "__init__.py").exists():  # after a move, it would otherwise cover nothing in silence
        raise ModuleNotFoundError(f"There is no package {package}.")
    return sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".csv", ".zip"))


def _sha256_at(path: Path) -> str:
    with path.open("rb") as content:
        return sha256_of(content)
