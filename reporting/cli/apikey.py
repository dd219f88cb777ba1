"""Make and print an API key.

The key acts for the user in one dataflow and country. Without those two, the key of a custodian, reviewer
or observer spans them all, as cycles, roles and reference data require. It is shown this once.
"""

from argparse import ArgumentParser, Namespace
from datetime import timedelta

from django.core.exceptions import PermissionDenied
from django.core.management import CommandError
from django.utils import timezone

from dataflows.errors import Refused
from reporting.accounts.models import User
from reporting.cli._files import country_code
from reporting.workflow.roles import issue_key


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("user", metavar="USER")
    parser.add_argument(
        "dataflow", metavar="DATAFLOW", nargs="?", default="", type=str.lower, help="such as df4_8"
    )
    parser.add_argument("country", metavar="COUNTRY", nargs="?", type=country_code, help="such as AT")
    parser.add_argument("--days", type=int, help="let the key expire after so many days")


def run(arguments: Namespace) -> None:
    user = User.objects.filter(username__iexact=arguments.user).first()
    if user is None:
        raise CommandError(f"There is no user {arguments.user}.", returncode=2)
    if not arguments.country and (arguments.dataflow or not user.spans_countries):
        raise Refused("Give a dataflow and a country, such as df4_8 AT.")
    expires = None if arguments.days is None else timezone.now() + timedelta(days=arguments.days)
    try:
        print(issue_key(user, arguments.dataflow, arguments.country or "", "command line", expires)[1])
    except (Refused, PermissionDenied) as refusal:
        raise CommandError(str(refusal), returncode=2) from None
