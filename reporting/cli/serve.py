"""Run the web server for real use.

It has no demo data and no accounts. Imports and validation also need `noiseport worker`.
"""

import logging
import os
from argparse import ArgumentParser, Namespace

from django.conf import settings

from reporting.cli._serving import GRACE_SECONDS, live_site
from reporting.operations.supervisor import supervise
from reporting.operations.web import address_of, listen, web_processes


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="0 takes any free port (default: %(default)s)")
    parser.add_argument("--processes", type=int, default=2, help="web processes (default: %(default)s)")


def run(arguments: Namespace) -> None:
    listener = listen(arguments.host, arguments.port)
    os.environ.setdefault("PUBLIC_URL", address_of(listener))
    with live_site() as revive_services:
        settings.NOISEPORT_HOME.note_start()
        logging.getLogger(__name__).info("Serving on %s", address_of(listener))
        work = web_processes(listener, max(arguments.processes, 1))
        supervise(work, watch=revive_services, grace=GRACE_SECONDS)
