"""Every signal and its receivers. A receiver runs inside the transaction of the sender.

A signal is how a package has those above it act, which it must not import.
"""

from django.apps import apps
from django.db.models.signals import post_migrate

from reporting.envelopes.audit import audit_recorded
from reporting.harvest import verbs as harvest
from reporting.jobs.models import job_ended
from reporting.maps import preparing
from reporting.notices import notifying
from reporting.public import publishing
from reporting.workflow import cycles, reference_data
from reporting.workflow.releasing import release_accepted, restriction_lifted


def connect() -> None:
    audit_recorded.connect(notifying.tell_of_action)

    release_accepted.connect(publishing.publish)
    restriction_lifted.connect(publishing.publish)

    job_ended.connect(preparing.draw_after_checks)
    job_ended.connect(notifying.tell_of_job)
    job_ended.connect(harvest.log_failure)
    job_ended.connect(reference_data.delete_loaded_file)

    post_migrate.connect(cycles.provide_cycles, sender=apps.get_app_config("envelopes"))
