"""Fill an empty installation from a backup.

Every checksum is compared first. An installation that has accounts is left as it is.
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from django.conf import settings

from reporting.operations import services
from reporting.operations.backup import restore, verify
from reporting.operations.startup import setup_django


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="made by `noiseport backup`")
    parser.add_argument(
        "--verify-only", action="store_true", help="compare the checksums, and restore nothing"
    )


def run(arguments: Namespace) -> None:
    manifest = verify(arguments.file)
    content = f"the {manifest.site} site's database and {len(manifest.files)} files, as of {manifest.made_at}"
    if arguments.verify_only:
        print(f"The backup is whole. It holds {content}.")
        return
    os.environ["NOISEPORT_SITE"] = manifest.site  # demo data never becomes live data
    setup_django()
    with services.running(migrate=False):
        restore(arguments.file, manifest)
    settings.NOISEPORT_HOME.note_start()
    print(f"Restored {content}.")
