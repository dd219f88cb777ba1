"""The `noiseport` command.

A command is a line in `_commands.COMMANDS` and a module of that name, whose docstring is its `--help`:

    def add_arguments(parser: ArgumentParser) -> None: ...
    def run(arguments: Namespace) -> int | None: ...     # returns the exit status

Only the chosen command is imported. To fail with a message, raise Django's
`CommandError(message, returncode=...)`, or `Refused` for status 2.
"""

import argparse
import atexit
import importlib
import os
import signal
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError

from dataflows.errors import Refused
from reporting.cli._commands import COMMANDS, Command, Needs
from reporting.operations.embedded.server import ServiceError
from reporting.operations.startup import setup_django


def _choose(words: list[str]) -> Command:
    parser = argparse.ArgumentParser(
        prog="noiseport",
        description="A reporting portal for the Environmental Noise Directive.",
        epilog="`noiseport COMMAND --help` describes a command.",
    )
    choices = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in COMMANDS:
        choices.add_parser(command.name, help=command.summary).set_defaults(command=command)
    return parser.parse_args(words[:1] or ["--help"]).command


def _run(command: Command, words: list[str]) -> int:
    if command.needs is not Needs.NOTHING:
        setup_django(core=command.needs is Needs.CORE)
    module = importlib.import_module(f"{__name__}.{command.name}")
    parser = argparse.ArgumentParser(
        prog=f"noiseport {command.name}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    arguments = parser.parse_args(words)
    if command.needs in (Needs.NOTHING, Needs.DJANGO):
        return module.run(arguments) or 0
    from reporting.operations import services  # its database driver would slow `push` and `--help`

    with services.running():
        return module.run(arguments) or 0


def _exit_quickly(status: int) -> None:
    """Have the process end without freeing its objects one by one, which would take up to 0.1 s.

    The command must have closed its files, and ended its threads and processes.
    """
    print(end="", flush=True)
    atexit.register(os._exit, status)


def main(words: list[str] | None = None) -> int:
    """Run the command that the words name, by default those of the process, and return its exit status."""
    is_whole_process = words is None
    words = sys.argv[1:] if words is None else words
    # Leave through the `finally` blocks, which stop the services.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, frame: sys.exit(128 + received))
    try:
        command = _choose(words)
        status = _run(command, words[1:])
        if is_whole_process and command.needs is Needs.CORE:
            _exit_quickly(status)
        return status
    except (CommandError, ImproperlyConfigured, Refused, ServiceError) as error:
        print(f"noiseport: {error}", file=sys.stderr)
        return getattr(error, "returncode", 2)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `noiseport check ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
