"""The `noiseport` command.

Each module of this package is the command of the same name, so a new command is one new file:

    '''Say hello.'''                              # the first line is listed by `noiseport --help`

    NEEDS = "django"                              # optional, see below

    def add_arguments(parser: ArgumentParser) -> None: ...
    def run(arguments: Namespace) -> int | None: ...     # returns the exit status

NEEDS says what is made ready, and is read from the source without importing it:

    "database"  the default: Django is set up before the import, and the services run during `run`
    "core"      the same with only the apps that read and judge files, which starts sooner
    "django"    Django is set up before the import, so models can be imported but not queried
    "nothing"   neither

Only the chosen command is imported. To fail with a message, raise Django's
`CommandError(message, returncode=...)`, or `Refused` for status 2.
A module whose name starts with `_` is not a command.
"""

import argparse
import ast
import importlib
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError

from dataflows.errors import Refused
from reporting.operations.embedded.server import ServiceError
from reporting.operations.startup import setup_django


@dataclass(frozen=True)
class Command:
    name: str
    description: str
    needs: str

    @classmethod
    def read(cls, path: Path) -> "Command":
        source = ast.parse(path.read_bytes())
        needs = "database"
        for statement in source.body:
            match statement:
                case ast.Assign(targets=[ast.Name(id="NEEDS")], value=ast.Constant(value=str(declared))):
                    needs = declared
        return cls(path.stem, ast.get_docstring(source) or "", needs)

    def run(self, words: list[str]) -> int:
        if self.needs != "nothing":
            setup_django(core=self.needs == "core")
        module = importlib.import_module(f"{__name__}.{self.name}")
        parser = argparse.ArgumentParser(
            prog=f"noiseport {self.name}",
            description=self.description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(parser)
        arguments = parser.parse_args(words)
        if self.needs not in ("database", "core"):
            return module.run(arguments) or 0
        from reporting.operations import services  # its database driver would slow `push` and `--help`

        with services.running():
            return module.run(arguments) or 0


def choose(words: list[str]) -> Command:
    paths = {path.stem: path for path in sorted(Path(__file__).parent.glob("[!_]*.py"))}
    if words and words[0] in paths:
        return Command.read(paths[words[0]])
    commands = {name: Command.read(path) for name, path in paths.items()}
    parser = argparse.ArgumentParser(
        prog="noiseport",
        description="A reporting portal for the Environmental Noise Directive.",
        epilog="`noiseport COMMAND --help` describes a command.",
    )
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, command in commands.items():
        choices.add_parser(name, help=command.description.partition("\n")[0].replace("%", "%%"))
    return commands[parser.parse_args(words[:1] or ["--help"]).command]


def main(words: list[str] | None = None) -> int:
    words = sys.argv[1:] if words is None else words
    # Leave through the `finally` blocks, which stop the services.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, lambda received, frame: sys.exit(128 + received))
    try:
        return choose(words).run(words[1:])
    except (CommandError, ImproperlyConfigured, Refused, ServiceError) as error:
        print(f"noiseport: {error}", file=sys.stderr)
        return getattr(error, "returncode", 2)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `noiseport check ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
