from django.urls import path

from reporting.ogc.views import RESOURCES

app_name = "ogc"
urlpatterns = [
    path(f"ogc/{resource.route}", resource.as_view(), name=resource.route_name) for resource in RESOURCES
]
