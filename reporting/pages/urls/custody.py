from django.urls import path

from reporting.pages.views import custody

app_name = "custody"
urlpatterns = [
    path("board/", custody.status_board, name="board"),
    path("custody/", custody.deadlines, name="deadlines"),
    path("custody/rules/", custody.rule_levels, name="rules"),
    path("custody/people/", custody.people, name="people"),
    path("custody/reference/", custody.reference, name="reference"),
    path("custody/jobs/", custody.jobs, name="jobs"),
    path("custody/audit/", custody.audit_log, name="audit"),
]
