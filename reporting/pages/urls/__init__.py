"""The addresses of the pages. Each module gives full paths, and its own namespace."""

from django.urls import include, path

from reporting.pages.urls import accounts, custody, envelopes, harvest, maps, notices, public, reviews

urlpatterns = [
    path("", include(accounts)),
    path("", include(custody)),
    path("", include(envelopes)),
    path("", include(maps)),
    path("", include(reviews)),
    path("", include(notices)),
    path("", include(harvest)),
    path("", include(public)),
]
