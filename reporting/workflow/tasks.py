"""What workers must know of the workflow. The tasks' names are in stored messages, so they stay."""

from importlib import import_module
from pkgutil import iter_modules

from celery.schedules import crontab

from reporting import workflow
from reporting.celery import HEAVY, app
from reporting.workflow import checking, housekeeping, uploads

for module in iter_modules(workflow.__path__):  # importing a verb registers its kind of job
    import_module(f"{workflow.__name__}.{module.name}")

help_measure = app.task(name="envelopes.help_survey")(checking.help_measure)
prune = app.task(name="envelopes.prune")(housekeeping.prune)
prune_uploads = app.task(name="pages.prune_uploads")(uploads.prune)

app.add_periodic_task(crontab(hour=2, minute=0), prune.s(), name="prune", queue=HEAVY)
app.add_periodic_task(crontab(hour=2, minute=30), prune_uploads.s(), name="prune uploads")
