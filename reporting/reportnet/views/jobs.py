"""Polling a job, and fetching the file that it made."""

from django.http import FileResponse, Http404

from reporting.envelopes.models import StoredFile
from reporting.envelopes.storage import download
from reporting.jobs.models import Job
from reporting.reportnet.calls import Call
from reporting.reportnet.exporting import REPORTNET_EXPORT_JOB
from reporting.reportnet.waiting import wait_until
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
POLL_WAITS = 1.0
NO_SRID = (
    "WKT without an SRID is in degrees here. Convert it to EPSG:4326, or begin each cell with SRID=3035;."
)


def poll(call: Call, job_id: int) -> dict[str, str]:
    if not (job := _job(call, job_id)):
        return {"error": f"This key has no job {job_id}."}
    if not job.has_ended:
        wait_until(lambda: not Job.objects.unfinished().filter(pk=job_id).exists(), POLL_WAITS)
        job.refresh_from_db()
    if job.status != Job.Status.FINISHED:
        refused = job.status == Job.Status.REFUSED and (
            job.kind == RELEASE_JOB.name or "locked" in job.result
        )
        answer = {"status": "REFUSED" if refused else STATUSES[job.status]}
        info = f"{job.message} {NO_SRID}" if job.result.get("option") == "crs" else job.message
        return answer | ({"info": info} if job.has_ended else {})
    if job.kind != REPORTNET_EXPORT_JOB.name:
        return {"status": "FINISHED"}
    ids = "&".join(f"{name}={call.number(name)}" for name in ("datasetId", "dataflowId") if call.text(name))
    return {"status": "FINISHED", "downloadUrl": f"/orchestrator/jobs/downloadEtlExportedFile/{job.pk}?{ids}"}


def download_export(call: Call, job_id: int) -> FileResponse:
    job = _job(call, job_id)
    exports = StoredFile.objects.visible_to(call.user).filter(kind=StoredFile.Kind.EXPORT)
    if not job or not (stored := exports.filter(pk=job.result.get("file")).first()):
        raise Http404(f"Job {job_id} has no file: it is not a finished export of yours, or is too old.")
    return download(stored)


def _job(call: Call, job_id: int) -> Job | None:
    call.envelopes()  # refuses another provider's id
    if call.text("datasetId"):
        call.target()
    return Job.objects.visible_to(call.user).filter(pk=job_id).first()
