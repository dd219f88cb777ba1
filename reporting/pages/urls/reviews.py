from django.urls import path

from reporting.pages.helpers import release_path, version_paths
from reporting.pages.views import changes, reviews

app_name = "reviews"

urlpatterns = [
    path("review/", reviews.queue, name="queue"),
    release_path("review/", reviews.desk, "desk"),
    release_path("review/checks/", reviews.checks),
    release_path("review/<int:group>/", reviews.assess),
    release_path("feedback/", reviews.feedback, "feedback"),
    release_path("feedback/pdf/", reviews.feedback_pdf),
    *version_paths("changes/", changes.changes),
]
