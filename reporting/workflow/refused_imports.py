"""Reading the file of a refused import again, so that it need not be uploaded twice."""

from collections.abc import Mapping

from django.db.models import QuerySet

from dataflows.errors import Refused
from dataflows.importing import ImportOptions
from reporting.accounts.models import User
from reporting.envelopes.models import Envelope
from reporting.jobs.models import Job
from reporting.workflow.importing import IMPORT_JOB, import_file


def refused_imports(user: User, envelope: Envelope, slug: str) -> QuerySet[Job]:
    return Job.objects.visible_to(user).filter(
        envelope=envelope, kind=IMPORT_JOB.name, arguments__dataset=slug, status=Job.Status.REFUSED
    )


def import_again(user: User, refused: Job, more_options: Mapping[str, str]) -> Job:
    """Queue the import of a refused job's file, with further options on top of those that it had."""
    envelope, arguments = refused.envelope, refused.arguments
    assert envelope
    stored = envelope.files.filter(pk=arguments["file"]).first()
    if stored is None:
        raise Refused("That file is no longer kept. Upload it again.")
    options = ImportOptions(**{**arguments["options"], **more_options})
    return import_file(user, envelope, arguments["dataset"], stored, options)
