"""Write the database and all stored files to one ZIP file.

The portal can stay in use meanwhile.
"""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from django.contrib.auth import get_user_model
from django.core.management import CommandError
from django.utils import timezone

from reporting.operations import services
from reporting.operations.backup import back_up, left_out
from reporting.operations.embedded.home import Home
from reporting.operations.startup import setup_django


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="the backup to make, such as noiseport.zip")


def run(arguments: Namespace) -> None:
    # Someone's look at the demo must not turn the nightly backup of real data into one of the demo.
    if Home.from_environment().served_marker.exists():
        os.environ.setdefault("NOISEPORT_SITE", "live")
    setup_django()
    with services.running():
        began = timezone.now()
        manifest = back_up(arguments.file)
        if missing := left_out(manifest, began):
            raise CommandError(
                f"{arguments.file} was written, but lacks files that are not in the file store: "
                f"{len(missing)}, such as {missing[0]}. Check NOISEPORT_HOME and S3_BUCKET."
            )
        if not get_user_model().objects.exists():
            print(
                "Warning: the database has no accounts. Check NOISEPORT_HOME and DATABASE_URL.",
                file=sys.stderr,
            )
    print(f"Wrote the {manifest.site} site's database and {len(manifest.files)} files to {arguments.file}.")
