from django.urls import path

from reporting.pages.routing import draft_path, release_path, version_paths
from reporting.pages.views import (
    datasets,
    envelopes,
    files,
    help,
    home,
    jobs,
    releases,
    repairs,
    report,
    rows,
    tables,
    uploads,
)

app_name = "pages"

DATASET = "datasets/<slug:slug>/"
TABLE = f"{DATASET}tables/<str:name>/"

urlpatterns = [
    path("", home.start, name="start"),
    path("envelopes/", home.dataflows, name="dataflows"),
    # An envelope
    path("envelopes/<int:envelope_id>/", envelopes.entrance, name="envelope"),
    path("envelopes/<int:envelope_id>/history/", envelopes.history, name="history"),
    release_path("", envelopes.overview, "release-overview"),
    draft_path("start/", envelopes.start_from_previous_cycle, "start-from-previous-cycle"),
    draft_path("copies/", envelopes.save_copy, "save-copy"),
    draft_path("copies/<int:pk>/restore/", envelopes.restore_copy, "restore-copy"),
    draft_path("copies/<int:pk>/delete/", envelopes.delete_copy, "delete-copy"),
    draft_path("files/upload/", uploads.whole, "upload-file"),
    draft_path("files/upload/begin/", uploads.begin, "begin-file-upload"),
    draft_path("files/<int:pk>/remove/", files.remove, "remove-file"),
    draft_path("declaration/", releases.declaration, "declaration"),
    draft_path("release/", releases.release, "release"),
    release_path("receipt/", releases.receipt, "receipt"),
    release_path("lift-restriction/", releases.lift_restriction, "lift-restriction"),
    # Its report
    draft_path("validate/", report.validate, "validate"),
    *version_paths("report/", report.report, "report"),
    *version_paths("report/findings.csv", report.download, "findings-csv"),
    *version_paths("report/findings.gpkg", report.download_geopackage, "findings-gpkg"),
    *version_paths("report/<int:pk>/", report.group, "finding-group"),
    # Its datasets
    *version_paths(DATASET, datasets.dataset, "dataset"),
    *version_paths(f"{DATASET}export/", datasets.export, "export"),
    *version_paths(f"{DATASET}identifiers.csv", datasets.identifier_mapping, "identifiers"),
    draft_path(f"{DATASET}upload/", uploads.whole, "upload-dataset"),
    draft_path(f"{DATASET}upload/begin/", uploads.begin, "begin-dataset-upload"),
    draft_path(f"{DATASET}read-again/<int:job>/", datasets.read_again, "read-again"),
    draft_path(f"{DATASET}undo/<int:revision>/", datasets.undo, "undo-import"),
    draft_path(f"{DATASET}clear/", datasets.clear, "clear-dataset"),
    draft_path(f"{DATASET}repair/", repairs.repair, "repair"),
    draft_path(f"{DATASET}undo-repair/<int:revision>/", repairs.undo, "undo-repair"),
    draft_path(f"{DATASET}exposure.xlsx", datasets.exposure_workbook, "exposure-workbook"),
    *version_paths(TABLE, tables.table, "table"),
    *version_paths(f"{TABLE}<int:pk>/", rows.row, "row"),
    draft_path(f"{TABLE}new/", rows.add, "add-row"),
    draft_path(f"{TABLE}delete/", tables.delete, "delete-rows"),
    # Files and jobs
    path("files/<int:pk>/", files.download, name="file"),
    path("uploads/<int:pk>/", uploads.go_on, name="upload"),
    path("uploads/<int:pk>/discard/", uploads.discard, name="discard-upload"),
    path("jobs/<int:pk>/", jobs.state, name="job"),
    path("jobs/<int:pk>/cancel/", jobs.manage, {"again": False}, name="cancel-job"),
    path("jobs/<int:pk>/retry/", jobs.manage, {"again": True}, name="retry-job"),
    # Help
    path("help/", help.index, name="help"),
    path("help/rules/", help.rules, name="help-rules"),
    path("help/<slug:code>/", help.dataflow, name="help-dataflow"),
    path("help/<slug:code>/<slug:slug>/", help.dataset, name="help-dataset"),
    path("help/<slug:code>/<slug:slug>/template.<slug:extension>", help.template, name="template"),
]
