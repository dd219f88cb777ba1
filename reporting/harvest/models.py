"""A dataset's download services, and the log of imports from them.

They stand beside the dataset's rows, so that replacing the data keeps them.
"""

from django.db import models

from dataflows.schema.columns import MAX_TEXT
from reporting.envelopes.models import Envelope


class HarvestSource(models.Model):
    class ServiceType(models.TextChoices):
        DIRECT_FILE = "Direct file", "Direct file"

    class Operation(models.TextChoices):
        APPEND = "Append to table data", "Append to table data"
        REPLACE = "Delete all table data before import", "Delete all table data before import"
        SKIP = "Do not import", "Do not import"

    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="harvest_sources")
    dataset = models.TextField()  # its slug
    service_type = models.TextField("serviceType", choices=ServiceType, default=ServiceType.DIRECT_FILE)
    service_url = models.CharField("serviceUrl", max_length=MAX_TEXT)
    operation = models.TextField(choices=Operation, default=Operation.APPEND)

    class Meta:
        ordering = ["pk"]


class WorkflowLog(models.Model):
    class Type(models.TextChoices):
        INFO = "Info"
        WARNING = "Warning"
        ERROR = "Error"

    envelope = models.ForeignKey(Envelope, models.PROTECT, related_name="workflow_log")
    dataset = models.TextField()
    log_time = models.DateTimeField("logTime", auto_now_add=True)
    log_type = models.TextField("logType", choices=Type)
    log_message = models.TextField("logMessage")
    harvest_source = models.TextField("harvestSource")  # the start of the run in UTC, and the URL

    class Meta:
        ordering = ["-pk"]
