from django.urls import path

from reporting.pages.views import notices

app_name = "notices"
urlpatterns = [
    path("envelopes/<int:envelope_id>/messages/", notices.thread, name="thread"),
    path("notices/", notices.notices, name="list"),
    path("notices/<int:notice_id>/", notices.follow, name="follow"),
]
