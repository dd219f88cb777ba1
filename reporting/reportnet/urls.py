"""Reportnet 3's paths. None has a trailing slash, since its clients follow no redirect."""

from django.urls import path, re_path

from reporting.reportnet.exporting import ZIPPED_CSV, ZIPPED_JSON, ZIPPED_PARQUET
from reporting.reportnet.views import attachments, exports, imports, jobs, metadata, releases, validation
from reporting.reportnet.views.base import UnknownRouteView

app_name = "reportnet"

DATAFLOW = "<int:dataflow_id>"
DATASET = "<int:dataset_id>"
TABLE = "<str:table_id>"
JOB = "<int:job_id>"
PROVIDER = f"dataflow/{DATAFLOW}/dataProvider/<int:provider>"

ROUTES = [
    path(f"dataflow/v1/{DATAFLOW}", metadata.DataflowView.as_view()),
    path("dataflow/getDataflows", metadata.DataflowListView.as_view()),
    path("dataflow/businessDataflows", metadata.EmptyDataflowListView.as_view()),
    path("dataflow/citizenScienceDataflows", metadata.EmptyDataflowListView.as_view()),
    path("dataflow/referenceDataflows", metadata.EmptyDataflowListView.as_view()),
    path(f"representative/v1/dataflow/{DATAFLOW}", metadata.RepresentativesView.as_view()),
    path(f"dataschema/v1/datasetId/{DATASET}", metadata.FullSchemaView.as_view()),
    path(f"dataschema/v1/getTableSchemasIds/{DATASET}", metadata.TableIdsView.as_view()),
    path(f"dataschema/v1/getSimpleSchema/dataset/{DATASET}", metadata.SimpleSchemaView.as_view()),
    path(f"referenceDataset/{DATASET}", metadata.CodeListsLockView.as_view()),
    path(f"dataset/v2/importFileData/{DATASET}", imports.FileImportView.as_view()),
    path(f"dataset/v1/{DATASET}/importFileData", imports.FileImportView.as_view(answers_with_job=False)),
    path(f"dataset/v1/{DATASET}/etlImport", imports.JsonImportView.as_view()),
    path(f"dataset/checkImportProcess/{DATASET}", imports.ImportProcessView.as_view()),
    path(f"dataset/getImportRelatedStatistics/{DATASET}", imports.ImportStatisticsView.as_view()),
    path(f"dataset/v1/{DATASET}/deleteDatasetData", imports.DeleteDataView.as_view()),
    path(f"dataset/v1/{DATASET}/deleteTableData/{TABLE}", imports.DeleteDataView.as_view()),
    path(f"dataset/{DATASET}/deleteImportTable/{TABLE}", imports.DeleteDataView.as_view()),
    path(f"dataset/v1/{DATASET}/field/<str:field_id>/attachment", attachments.AttachmentView.as_view()),
    path(f"dataset/v1/{DATASET}/etlExport", exports.JsonPageView.as_view()),
    path(f"dataset/v2/etlExport/{DATASET}", exports.JsonPageView.as_view()),
    path(f"dataset/v3/etlExport/{DATASET}", exports.ZipExportView.as_view(format=ZIPPED_JSON)),
    path(f"dataset/v4/etlExport/{DATASET}", exports.ZipExportView.as_view(format=ZIPPED_CSV)),
    path(f"dataset/v5/etlExport/{DATASET}", exports.ZipExportView.as_view(format=ZIPPED_PARQUET)),
    path("dataset/exportFile", exports.TableFileExportView.as_view()),
    path("dataset/exportFileDL", exports.TableFileExportView.as_view()),
    path("dataset/exportDatasetFile", exports.DatasetFileExportView.as_view()),
    path("dataset/exportDatasetFileDL", exports.DatasetFileExportView.as_view()),
    path(f"dataset/{DATASET}/exportDatasetFile", exports.DatasetFileExportView.as_view()),
    path(f"dataset/{DATASET}/exportDatasetFileDL", exports.DatasetFileExportView.as_view()),
    path(f"orchestrator/jobs/pollForJobStatus/{JOB}", jobs.JobStatusView.as_view(), name="poll"),
    path(
        f"orchestrator/jobs/downloadEtlExportedFile/{JOB}", jobs.ExportedFileView.as_view(), name="download"
    ),
    path(f"orchestrator/jobs/addValidationJob/{DATASET}", validation.AddValidationView.as_view()),
    path(f"validation/listGroupValidations/{DATASET}", validation.GroupedFindingsView.as_view()),
    path(
        f"validation/listGroupValidationsDL/{DATASET}",
        validation.GroupedFindingsView.as_view(counts_as_text=True),
    ),
    path(f"orchestrator/jobs/addRelease/{PROVIDER}/release", releases.AddReleaseView.as_view()),
    path(f"snapshot/receiptPDF/{PROVIDER}", releases.ReceiptPdfView.as_view()),
    path("snapshot/v1/historicReleases", releases.HistoricReleasesView.as_view()),
    path("downloadValidation/<int:release_id>", releases.ReleasedFindingsView.as_view()),
    path("datasetmetabase/updateDatasetStatus", releases.DatasetStatusView.as_view()),
]
# FME also calls them without the version.
ROUTES += [
    path(str(route.pattern).replace("/v1/", "/"), route.callback)
    for route in ROUTES
    if "/v1/" in str(route.pattern)
]
PREFIXES = "|".join(sorted({str(route.pattern).partition("/")[0] for route in ROUTES}))

urlpatterns = [*ROUTES, re_path(rf"^(?:{PREFIXES})/", UnknownRouteView.as_view(), name="unknown")]
