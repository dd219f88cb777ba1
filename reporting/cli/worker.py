"""Run imports, validations and other jobs for `noiseport serve`.

Large deliveries have their own queue and processes, so they never keep a small one waiting.
"""

from argparse import ArgumentParser, Namespace

from django.core.management import CommandError

from reporting.celery import HEAVY, QUICK
from reporting.cli._serving import GRACE_SECONDS, live_site
from reporting.operations.supervisor import supervise
from reporting.operations.workers import HEAVY_PROCESSES, worker_processes


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--quick", type=int, default=2, metavar="N", help="small jobs at once (default: 2)")
    parser.add_argument(
        "--heavy",
        type=int,
        default=HEAVY_PROCESSES,
        metavar="N",
        help="large jobs at once (default: %(default)s)",
    )
    parser.add_argument(
        "--no-scheduler", action="store_true", help="leave periodic work to `noiseport scheduler`"
    )


def run(arguments: Namespace) -> None:
    processes = {QUICK: arguments.quick, HEAVY: arguments.heavy}
    if min(processes.values()) < 0 or not any(processes.values()):
        raise CommandError("--quick and --heavy cannot be negative, or both 0.", returncode=2)
    with live_site() as revive_services:
        work = worker_processes(processes, scheduler=not arguments.no_scheduler)
        supervise(work, watch=revive_services, grace=GRACE_SECONDS)
