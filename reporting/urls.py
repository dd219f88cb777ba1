"""Every address of the portal. Each package gives full paths."""

from django.urls import include, path

urlpatterns = [
    path("", include("reporting.operations.urls")),
    path("", include("reporting.api.urls")),
    path("", include("reporting.pages.urls")),
    path("", include("reporting.ogc.urls")),
    path("", include("reporting.reportnet.urls")),
    path("accounts/", include("allauth.urls")),
]
