"""Registers Reportnet's export job in the workers, which import each app's `tasks`."""

from reporting.reportnet import exporting  # noqa: F401
