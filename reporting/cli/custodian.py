"""Make somebody a custodian, and print a link at which they choose a password.

A new portal has no accounts. Its first custodian invites everybody else.
"""

from argparse import ArgumentParser, Namespace

from django.db import transaction

from reporting.accounts.models import Role
from reporting.cli._site import say_if_demo
from reporting.workflow.invitations import account_for, password_link
from reporting.workflow.roles import nominate


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("email", metavar="EMAIL")


@transaction.atomic
def run(arguments: Namespace) -> None:
    say_if_demo()
    print(password_link(nominate(None, account_for(arguments.email), Role.Kind.CUSTODIAN).user))
