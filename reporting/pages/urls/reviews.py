from django.urls import path

from reporting.pages.routing import release_path, version_paths
from reporting.pages.views import changes, reviews

app_name = "reviews"

urlpatterns = [
    path("review/", reviews.queue, name="queue"),
    release_path("review/", reviews.desk, "desk"),
    release_path("review/checks/", reviews.checks, "checks"),
    release_path("review/<int:group>/", reviews.assess, "assess"),
    release_path("feedback/", reviews.feedback, "feedback"),
    release_path("feedback/pdf/", reviews.feedback_pdf, "feedback-pdf"),
    *version_paths("changes/", changes.changes, "changes"),
]
