"""Polling a job, and fetching the file that it made."""

from urllib.parse import urlencode

from django.http import FileResponse, Http404
from django.urls import reverse
from rest_framework.request import Request
from rest_framework.response import Response

from reporting.envelopes.models import StoredFile
from reporting.envelopes.storage import download
from reporting.jobs.models import Job
from reporting.reportnet.exporting import REPORTNET_EXPORT_JOB
from reporting.reportnet.targets import IdResolver
from reporting.reportnet.views.base import ReportnetView
from reporting.reportnet.waiting import (
    wait_until,
)
from reporting.workflow.releasing import RELEASE_JOB

# Any other value crashes the EEA's client. Reportnet cancels an import whose file is at fault.
STATUSES = {
    Job.Status.QUEUED.value: "QUEUED",
    Job.Status.RUNNING.value: "IN_PROGRESS",
    Job.Status.FINISHED.value: "FINISHED",
    Job.Status.REFUSED.value: "CANCELED",
    Job.Status.FAILED.value: "FAILED",
    Job.Status.CANCELLED.value: "CANCELED",
}
# The client sleeps 5 or 10 seconds after an early poll. One that polls eagerly must not meet the rate
# limit, as it never retries a 429.
POLL_WAIT_SECONDS = 1.0
SRID_ADVICE = (
    "WKT without an SRID is in degrees here. Convert it to EPSG:4326, or begin each cell with SRID=3035;."
)


class JobStatusView(ReportnetView):
    def get(self, request: Request, job_id: int) -> Response:
        job = _find_job(self.ids, job_id)
        if not job:
            return Response({"error": f"This key has no job {job_id}."})  # with 200, as in Reportnet
        if not job.has_ended:
            wait_until(lambda: not Job.objects.unfinished().filter(pk=job_id).exists(), POLL_WAIT_SECONDS)
            job.refresh_from_db()
        answer = {"status": _status(job)}
        if job.status == Job.Status.FINISHED:
            if job.kind == REPORTNET_EXPORT_JOB.name:
                answer["downloadUrl"] = self._download_url(job)
        elif job.has_ended:
            answer["info"] = (
                f"{job.message} {SRID_ADVICE}" if job.result.get("option") == "crs" else job.message
            )
        return Response(answer)

    def _download_url(self, job: Job) -> str:
        """Return the address of the job's file, with the ids that the poll gave.

        It has a question mark even without them, so that a script can always append a parameter.
        """
        ids = {name: self.query[name] for name in ("datasetId", "dataflowId") if self.query[name] is not None}
        return f"{reverse('reportnet:download', args=[job.pk])}?{urlencode(ids)}"


class ExportedFileView(ReportnetView):
    def get(self, request: Request, job_id: int) -> FileResponse:
        job = _find_job(self.ids, job_id)
        exports = StoredFile.objects.visible_to(self.user).filter(kind=StoredFile.Kind.EXPORT)
        stored = exports.filter(pk=job.result.get("file")).first() if job else None
        if not stored:
            raise Http404(f"Job {job_id} has no file: it is not a finished export of yours, or is too old.")
        return download(stored)


def _find_job(ids: IdResolver, job_id: int) -> Job | None:
    """Find a job that the key may see, after refusing a provider or a dataset that is another's."""
    ids.envelopes()
    if ids.query["datasetId"] is not None:
        ids.target()
    return Job.objects.visible_to(ids.user).filter(pk=job_id).first()


def _status(job: Job) -> str:
    """Return the job's status in Reportnet, where only a blocked release or a locked-out call is REFUSED."""
    if job.status == Job.Status.REFUSED and (job.kind == RELEASE_JOB.name or "locked" in job.result):
        return "REFUSED"
    return STATUSES[job.status]
