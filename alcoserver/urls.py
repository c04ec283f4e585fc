"""Each subject names its API routes in `api.ROUTES`, and its pages in `admin`."""

from importlib import import_module

from django.apps import apps
from django.contrib import admin
from django.urls import include, path
from django.utils.module_loading import module_has_submodule
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView

from alcoserver.health import health
from measurements.web.api import errors
from measurements.web.api.views import ReferencePage, Router

router = Router()
for subject in apps.get_app_configs():
    if subject.name.startswith("measurements.") and module_has_submodule(subject.module, "api"):
        for prefix, viewset in getattr(import_module(f"{subject.name}.api"), "ROUTES", {}).items():
            router.register(prefix, viewset, basename=prefix)

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index"), name="root"),
    path("health/", health, name="health"),
    path("admin/", admin.site.urls),
    path("api/v1/", include(router.urls)),
    path("api/schema/", SpectacularAPIView.as_view(), name="schema"),
    path("api/docs/", ReferencePage.as_view(url_name="schema"), name="api-docs"),
]

handler400 = errors.bad_request
handler404 = errors.not_found
handler500 = errors.server_error
