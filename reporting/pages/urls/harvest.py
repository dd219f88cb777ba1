from django.views.decorators.http import require_POST

from reporting.pages.routing import draft_path
from reporting.pages.views import harvest

app_name = "harvest"
urlpatterns = [
    draft_path("datasets/<slug:slug>/harvest/", harvest.services, "services"),
    draft_path(
        "datasets/<slug:slug>/harvest/<int:source_id>/", require_POST(harvest.change_source), "source"
    ),
]
