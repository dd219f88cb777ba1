"""Dataflows, their reporters, and the schemas of their datasets."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Max, QuerySet
from django.http import HttpResponse
from rest_framework.request import Request
from rest_framework.response import Response

from dataflows.errors import Refused
from reporting.accounts.models import Role, User
from reporting.envelopes.models import Envelope, Obligation
from reporting.jobs.models import Job
from reporting.reportnet.conventions import DATASET_STATUSES, timestamp
from reporting.reportnet.schemas import CODE_LISTS_FROM, code_lists_of, described, schema_of
from reporting.reportnet.views.base import ReportnetView
from reporting.workflow import cycles
from reporting.workflow.releasing import RELEASE_JOB
from vocabularies.countries import COUNTRIES


class DataflowListView(ReportnetView):
    http_method_names = ["post", "get"]

    def post(self, request: Request) -> Response:
        found = self.dataflows()
        return Response({"dataflows": found, "totalRecords": len(found), "filteredRecords": len(found)})

    get = post  # as FME's first version asks

    def dataflows(self) -> list[dict[str, Any]]:
        return [_summary(obligation) for obligation in self.ids.obligations()]


class EmptyDataflowListView(DataflowListView):
    """The business, reference and citizen-science dataflows, which FME asks for and the END does not have."""

    def dataflows(self) -> list[dict[str, Any]]:
        return []


class DataflowView(ReportnetView):
    """A dataflow with its providers, their datasets, and its code lists."""

    def get(self, request: Request, dataflow_id: int) -> Response:
        obligation = self.ids.obligation(dataflow_id)
        envelopes = self.ids.envelopes().filter(obligation=obligation)
        datasets = _reporting_datasets(envelopes)
        return Response(
            {
                **_summary(obligation),
                "representatives": _representatives(self.user, obligation, envelopes),
                "reportingDatasets": datasets,
                "referenceDatasets": [_reference_dataset(obligation)] if datasets else [],
                "testDatasets": [],
                "designDatasets": [],
                "dataCollections": [],
                "euDatasets": [],
            }
        )


class RepresentativesView(ReportnetView):
    """A dataflow's providers, with their lead reporters."""

    def get(self, request: Request, dataflow_id: int) -> Response:
        obligation = self.ids.obligation(dataflow_id)
        envelopes = self.ids.envelopes().filter(obligation=obligation)
        return Response(_representatives(self.user, obligation, envelopes))


class FullSchemaView(ReportnetView):
    def get(self, request: Request, dataset_id: int) -> Response:
        return Response(described(self.ids.target(dataset_id).schema))


class TableIdsView(ReportnetView):
    def get(self, request: Request, dataset_id: int) -> Response:
        tables = self.ids.target(dataset_id).schema.tables
        return Response([{"idTableSchema": table.id, "nameTableSchema": table.name} for table in tables])


class SimpleSchemaView(ReportnetView):
    """The names of a dataset's tables, and the names and types of their fields."""

    def get(self, request: Request, dataset_id: int) -> Response:
        full = described(self.ids.target(dataset_id).schema)
        tables = [
            {
                "tableName": table["nameTableSchema"],
                "fields": [
                    {"fieldName": field["name"], "fieldType": field["type"]}
                    for field in table["recordSchema"]["fieldSchema"]
                ],
            }
            for table in full["tableSchemas"]
        ]
        return Response({"datasetName": full["nameDatasetSchema"], "tables": tables})


class CodeListsLockView(ReportnetView):
    def put(self, request: Request, dataset_id: int) -> HttpResponse:
        target = self.ids.target(dataset_id)
        obligation = target.envelope.obligation
        cycles.require_dataflow_custodian(self.user, obligation)  # a 403 comes before any 400
        if target.dataset:
            raise Refused(f"Dataset {dataset_id} is not a reference dataset.")
        cycles.lock_code_lists(self.user, obligation, locked=not self.query["updatable"])
        return HttpResponse()


def _summary(obligation: Obligation) -> dict[str, Any]:
    return {
        "id": obligation.pk,
        "name": str(obligation),
        "description": obligation.schema.description,
        "type": "REPORTING",
        "status": "DRAFT",
        "bigData": True,
        "deadlineDate": timestamp(obligation.deadline),
        "obligation": {"obligationId": obligation.pk, "oblTitle": str(obligation.schema)},
        "releasable": obligation.is_open,
        "manualAcceptance": True,
    }


def _reporting_datasets(envelopes: QuerySet[Envelope]) -> list[dict[str, Any]]:
    dated = envelopes.annotate(released=Max("releases__created_at"))
    being_released = Job.objects.unfinished().filter(kind=RELEASE_JOB.name).values_list("envelope", flat=True)
    return [
        {
            "id": dataset.pk,
            "dataSetName": envelope.country_name,
            "dataProviderId": COUNTRIES[envelope.country].provider_id,
            "datasetSchema": schema_of(dataset.name).id,
            "nameDatasetSchema": dataset.schema.title,
            "status": DATASET_STATUSES[envelope.status],
            "isReleased": envelope.released is not None,
            "dateReleased": timestamp(envelope.released),
            "releasing": envelope.pk in being_released,
        }
        for envelope in dated.order_by("country").prefetch_related("datasets")
        for dataset in sorted(envelope.datasets.all(), key=lambda dataset: dataset.pk)
    ]


def _reference_dataset(obligation: Obligation) -> dict[str, Any]:
    schema = code_lists_of(obligation.dataflow)
    return {
        "id": CODE_LISTS_FROM + obligation.pk,
        "dataSetName": schema.title,
        "datasetSchema": schema.id,
        "updatable": not obligation.code_lists_locked,
        "publicFileName": None,
    }


def _representatives(
    user: User, obligation: Obligation, envelopes: QuerySet[Envelope]
) -> list[dict[str, Any]]:
    leads = Role.objects.visible_to(user).filter(dataflow=obligation.dataflow, kind=Role.Kind.LEAD_REPORTER)
    return [_representative(envelope, leads) for envelope in envelopes]


def _representative(envelope: Envelope, leads: Iterable[Role]) -> dict[str, Any]:
    release = envelope.latest_release()
    return {
        "id": envelope.pk,
        "dataProviderId": COUNTRIES[envelope.country].provider_id,
        "leadReporters": [
            {"id": role.pk, "email": role.user.email} for role in leads if role.country == envelope.country
        ],
        "restrictFromPublic": release.restricted if release else False,
        "receiptOutdated": False,  # it is made when asked for
    }
