"""Dataflows, their reporters, and the schemas of their datasets."""

from datetime import UTC, date, datetime, time
from typing import Any

from django.db.models import Max

from dataflows.errors import Refused
from reporting.accounts.models import Role
from reporting.envelopes.audit import record, require
from reporting.envelopes.models import AuditEntry, Envelope, Obligation
from reporting.jobs.models import Job
from reporting.reportnet.calls import Call
from reporting.reportnet.schemas import CODE_LISTS_FROM, code_lists_of, described, schema_of
from reporting.workflow.releasing import RELEASE_JOB
from vocabularies.countries import COUNTRIES

DATASET_STATUSES = {
    Envelope.Status.DRAFT.value: "PENDING",
    Envelope.Status.RELEASED.value: "RELEASED",
    Envelope.Status.CORRECTION_REQUESTED.value: "CORRECTION_REQUESTED",
    Envelope.Status.ACCEPTED.value: "TECHNICALLY_ACCEPTED",
}
LOCKING = "lock_code_lists"


def timestamp(moment: date | None) -> int | None:
    """Milliseconds since 1970, as Java writes a date."""
    if moment is None:
        return None
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time(), UTC)
    return int(exact.timestamp() * 1000)


def dataflows(call: Call) -> dict[str, Any]:
    return _listed([_summary(obligation) for obligation in call.obligations()])


def other_dataflows(call: Call) -> dict[str, Any]:
    """FME also asks for business, reference and citizen-science dataflows, and the END has none."""
    return _listed([])


def dataflow(call: Call, dataflow_id: int) -> dict[str, Any]:
    obligation = call.obligation(dataflow_id)
    envelopes = call.envelopes().filter(obligation=obligation).annotate(released=Max("releases__created_at"))
    being_released = Job.objects.unfinished().filter(kind=RELEASE_JOB.name).values_list("envelope", flat=True)
    datasets = [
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
        for envelope in envelopes.order_by("country").prefetch_related("datasets")
        for dataset in sorted(envelope.datasets.all(), key=lambda dataset: dataset.pk)
    ]
    code_lists = {
        "id": CODE_LISTS_FROM + obligation.pk,
        "dataSetName": code_lists_of(obligation.dataflow).title,
        "datasetSchema": code_lists_of(obligation.dataflow).id,
        "updatable": is_unlocked(obligation),
        "publicFileName": None,
    }
    return _summary(obligation) | {
        "representatives": representatives(call, dataflow_id),
        "reportingDatasets": datasets,
        "referenceDatasets": [code_lists] if datasets else [],
        **{unused: [] for unused in ("testDatasets", "designDatasets", "dataCollections", "euDatasets")},
    }


def representatives(call: Call, dataflow_id: int) -> list[dict[str, Any]]:
    obligation = call.obligation(dataflow_id)
    leads = Role.objects.visible_to(call.user).filter(
        dataflow=obligation.dataflow, kind=Role.Kind.LEAD_REPORTER
    )
    return [
        {
            "id": envelope.pk,
            "dataProviderId": COUNTRIES[envelope.country].provider_id,
            "leadReporters": [
                {"id": role.pk, "email": role.user.email}
                for role in leads
                if role.country == envelope.country
            ],
            "restrictFromPublic": bool((release := envelope.latest_release()) and release.restricted),
            "receiptOutdated": False,  # it is made when asked for
        }
        for envelope in call.envelopes().filter(obligation=obligation)
    ]


def schema(call: Call, dataset_id: int) -> dict[str, Any]:
    return described(call.target(dataset_id).schema)


def table_ids(call: Call, dataset_id: int) -> list[dict[str, str]]:
    return [{"idTableSchema": t.id, "nameTableSchema": t.name} for t in call.target(dataset_id).schema.tables]


def simple_schema(call: Call, dataset_id: int) -> dict[str, Any]:
    full = schema(call, dataset_id)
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
    return {"datasetName": full["nameDatasetSchema"], "tables": tables}


def lock_code_lists(call: Call, dataset_id: int) -> None:
    """While they are unlocked, a custodian's upload adds codes to them."""
    target = call.target(dataset_id)
    # As in Reportnet, the custodian's key may be one for this dataflow.
    require(call.holds(target.envelope, Role.Kind.CUSTODIAN), "Only a custodian can do this.")
    if target.dataset:
        raise Refused(f"Dataset {dataset_id} is not a reference dataset.")
    call.text("updatable", required=True)
    obligation, updatable = target.envelope.obligation, call.flag("updatable")
    summary = f"{'Unlocked' if updatable else 'Locked'} the code lists of {obligation}."
    record(call.user, None, LOCKING, summary, obligation=obligation.pk, updatable=updatable)


def is_unlocked(obligation: Obligation) -> bool:
    latest = AuditEntry.objects.filter(
        envelope=None, action=LOCKING, details__obligation=obligation.pk
    ).first()
    return bool(latest and latest.details["updatable"])


def _listed(found: list[dict[str, Any]]) -> dict[str, Any]:
    return {"dataflows": found, "totalRecords": len(found), "filteredRecords": len(found)}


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
