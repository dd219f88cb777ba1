#!/usr/bin/env python
"""Django's own commands, with the embedded services running for those that use the database."""

import sys
from contextlib import nullcontext

from django.core.management import execute_from_command_line

from reporting.operations import services
from reporting.operations.startup import setup_django

WITHOUT_DATABASE = {"help", "--help", "-h", "version", "--version", "check", "diffsettings", "spectacular"}
ABOUT_MIGRATIONS = {"makemigrations", "migrate", "showmigrations", "sqlmigrate", "squashmigrations"}

if __name__ == "__main__":
    command = sys.argv[1] if len(sys.argv) > 1 else "help"
    setup_django()
    migrate = command not in ABOUT_MIGRATIONS
    with nullcontext() if command in WITHOUT_DATABASE else services.running(migrate=migrate):
        execute_from_command_line()
