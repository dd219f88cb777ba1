"""The lists in contracts/: a folder for each release, a file for each kind, and a line for each promise."""

from pathlib import Path

CONTRACTS = Path(__file__).with_name("contracts")
ROOT = Path(__file__).parents[2]


def pinned(kind):
    """Each line of this kind, with the first release that has it."""
    files = sorted(CONTRACTS.glob(f"*/{kind}.txt"), key=lambda file: int(file.parent.name), reverse=True)
    return {line: file.parent.name for file in files for line in file.read_text().splitlines()}


def key_paths(value, prefix=""):
    """The keys in parsed JSON, such as findings[].rule."""
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, f"{prefix}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            path = f"{prefix}.{key}".removeprefix(".")
            yield path
            if key != "tables":  # its keys are data
                yield from key_paths(item, path)
