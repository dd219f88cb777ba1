"""The settings with the core apps alone."""

from reporting.settings import *  # noqa: F403
from reporting.settings import CORE_APPS

INSTALLED_APPS = CORE_APPS
