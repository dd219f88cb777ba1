"""Queue periodic work, for workers that run with --no-scheduler.

A deployment needs one scheduler, however many workers it has.
"""

from argparse import ArgumentParser, Namespace

from reporting.cli._serving import GRACE_SECONDS, live_site
from reporting.operations.supervisor import supervise
from reporting.operations.workers import worker_processes


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> None:
    with live_site() as revive_services:
        supervise(worker_processes({}, scheduler=True), watch=revive_services, grace=GRACE_SECONDS)
