"""Run the portal and its workers on loopback, with synthetic deliveries.

The demo has its own database and files in NOISEPORT_HOME, and never uses a real server.
"""

import os
import socket
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from django.conf import settings
from django.core.management import CommandError

from reporting.celery import HEAVY, QUICK
from reporting.operations import services
from reporting.operations.startup import setup_django
from reporting.operations.supervisor import supervise
from reporting.operations.web import address_of, listen, web_processes
from reporting.operations.workers import HEAVY_PROCESSES, worker_processes

WELCOME = """
Noiseport is running at {address}/

  Account      Role
  lead-at      lead reporter for Austria
  reporter-at  supporting reporter for Austria
  reviewer     accepts releases, or sends them back
  custodian    sets cycles and deadlines, and nominates reporters
  observer     sees every country, and changes nothing

  Password: {password}

The deliveries are synthetic, and your changes are kept.
Files to upload as lead-at: {files}
Press Ctrl-C to stop.
"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, help="default: 8000, or any free port if that is taken")


def listen_on_loopback(port: int | None) -> socket.socket:
    if port is None:
        with suppress(CommandError):
            return listen("127.0.0.1", 8000)
    return listen("127.0.0.1", port or 0)


def run(arguments: Namespace) -> None:
    listener = listen_on_loopback(arguments.port)
    os.environ |= {"NOISEPORT_SITE": "demo", "PUBLIC_URL": address_of(listener)}
    setup_django()
    from reporting.demo.seeding import FILES_TO_TRY, seed  # needs Django

    with services.running() as revive_services:
        home = settings.NOISEPORT_HOME
        home.note_start()
        password = seed()
        work = web_processes(listener, 2) | worker_processes(
            {QUICK: 2, HEAVY: HEAVY_PROCESSES}, scheduler=True
        )
        files = home.site / FILES_TO_TRY
        print(WELCOME.format(address=address_of(listener), password=password, files=files), flush=True)
        supervise(work, watch=revive_services, grace=3)
