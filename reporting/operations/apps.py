from typing import Any

import django_stubs_ext
from django.apps import AppConfig
from django.conf import settings
from django.core import checks

# Lets annotations such as ModelForm[Cycle] run. Not in the settings, since it loads much of the web stack.
django_stubs_ext.monkeypatch()


def check_deployment(**options: Any) -> list[checks.CheckMessage]:
    """Warn of what `manage.py check --deploy` should find beyond Django's own list."""
    external = settings.NOISEPORT_HOME.external
    problems = [
        (settings.DEMO, "This is the demo, with its accounts.", "Set NOISEPORT_SITE=live."),
        (
            external("DATABASE_URL") and not external("SECRET_KEY"),
            "This machine made its own secret key, which other machines do not have.",
            "Set the same SECRET_KEY for every web server and worker.",
        ),
    ]
    return [
        checks.Warning(message, hint=hint, id=f"noiseport.W{number:03}")
        for number, (found, message, hint) in enumerate(problems, start=1)
        if found
    ]


class OperationsConfig(AppConfig):
    name = "reporting.operations"

    def ready(self) -> None:
        checks.register(check_deployment, checks.Tags.security, deploy=True)
