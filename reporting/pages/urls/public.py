from django.urls import path

from reporting.pages.routing import version_paths
from reporting.pages.views import public, public_exposure

app_name = "public"

urlpatterns = [
    path("explore/", public.map_page, name="map"),
    path("explore/layers.json", public.map_layers, name="layers"),
    path("explore/point.json", public.point, name="point"),
    path(
        "explore/tiles/<slug:cycle>/<slug:name>/<int:zoom>/<int:x>/<int:y>.mvt", public.map_tile, name="tile"
    ),
    path("explore/exposure/", public_exposure.exposure, name="exposure"),
    path("explore/plans/", public.plan_list, name="plans"),
    path("explore/deliveries/", public.deliveries, name="deliveries"),
    path("explore/releases/<int:pk>/", public.release, name="release"),
    path("explore/releases/<int:pk>/plans/<int:row>/", public.plan, name="plan"),
    path("explore/releases/<int:pk>/<slug:slug>/metadata.xml", public.public_metadata, name="metadata"),
    path("explore/downloads/", public.download_list, name="downloads"),
    path(
        "explore/downloads/<slug:cycle>/<slug:scope>/<slug:product>.<slug:format>",
        public.download_file,
        name="download",
    ),
    *version_paths("datasets/<slug:slug>/metadata.xml", public.own_metadata, "own-metadata"),
]
