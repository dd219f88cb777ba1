from django.urls import path

from reporting.ogc import views

app_name = "ogc"
urlpatterns = [
    path("ogc/", views.landing),
    path("ogc/api", views.api),
    path("ogc/conformance", views.conformance),
    path("ogc/collections", views.collections),
    path("ogc/collections/<str:name>", views.collection),
    path("ogc/collections/<str:name>/items", views.items),
    path("ogc/collections/<str:name>/items/<str:feature>", views.item),
    path("ogc/collections/<str:name>/tiles/<int:z>/<int:x>/<int:y>.mvt", views.tile),
    path("ogc/collections/<str:name>/style.json", views.style),
]
