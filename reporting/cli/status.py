"""Say whether the database, the queue and the file store can be reached.

Exits with 1 if one of them cannot. It starts nothing.
"""

from argparse import ArgumentParser, Namespace

from reporting.operations.health import readiness


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> int:
    parts = readiness()
    for part, reached in parts.items():
        print(f"{part}: {'ready' if reached else 'not ready'}")
    return 0 if all(parts.values()) else 1
