"""The viewsets that the subjects' routes are built on."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from django.contrib.auth.views import redirect_to_login
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from drf_spectacular.views import SpectacularSwaggerView
from rest_framework import exceptions, mixins, routers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Actor, Duty
from measurements.refusals import Fault, refuse_any
from measurements.web import exporting
from measurements.web.api.serializers import validated
from measurements.web.listing import Listing
from measurements.web.site import actor_of
from measurements.web.spreadsheets import FORMATS

EXPORT = OpenApiParameter(
    exporting.PARAMETER, enum=list(FORMATS), description="Answer with a file of all the rows, not a page."
)
_OF_ANY_LIST = ("cursor", "page_size", "format", exporting.PARAMETER)
_STRICT = re.compile(r'(^|,)\s*handling\s*=\s*"?strict\b', re.IGNORECASE)
"""RFC 7240's way of asking that nothing be ignored."""


class FileViewSet(viewsets.ViewSet):
    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A client that asks for a file may well accept only that; a refusal is still JSON."""
        return super().perform_content_negotiation(request, force=True)


class ListViewSet(mixins.ListModelMixin, viewsets.GenericViewSet[Any]):
    filterset_class: ClassVar[type[Listing]]
    duty: Duty | None = Duty.MANAGE
    """Needed for anything but reading. None where a POST stores nothing."""
    lookup_value_regex = "[0-9]{1,18}"

    @property
    def actor(self) -> Actor:
        return actor_of(self.request)

    def get_queryset(self) -> QuerySet[Any]:
        if getattr(self, "swagger_fake_view", False):
            return self.serializer_class.Meta.model._default_manager.none()  # type: ignore[union-attr,no-any-return]
        return self.filterset_class.visible(self.actor)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """As `FileViewSet` does, for exports."""
        return super().perform_content_negotiation(request, force or request.method == "GET")

    @extend_schema(parameters=[EXPORT])
    def list(self, request: Request, *args: Any, **kwargs: Any) -> Any:
        if _STRICT.search(request.headers.get("Prefer", "")):
            known = {*self.filterset_class.base_filters, *_OF_ANY_LIST}
            message = _("There is no such parameter. These can be given: %(names)s.") % {
                "names": ", ".join(sorted(known))
            }
            refuse_any(Fault(name, message) for name in request.query_params if name not in known)
        if exporting.PARAMETER in request.query_params:
            return exporting.export(request, self.filterset_class, self.get_queryset())
        return super().list(request, *args, **kwargs)


class RecordViewSet(mixins.RetrieveModelMixin, ListViewSet):
    def get_object(self) -> Any:
        """A list's filters do not apply to one record: a superseded one keeps its address."""
        return get_object_or_404(self.get_queryset(), **self.lookup())

    def lookup(self) -> Mapping[str, Any]:
        return {self.lookup_field: self.kwargs[self.lookup_url_kwarg or self.lookup_field]}

    def sent(self, serializer_class: Any = None, *, partial: bool = False) -> dict[str, Any]:
        return validated(serializer_class or self.get_serializer_class(), self.request, partial=partial)

    def answer(self, row: Any, code: int = status.HTTP_200_OK) -> Response:
        return Response(self.get_serializer(self.get_queryset().get(pk=row.pk)).data, code)


class RegisterViewSet(RecordViewSet):
    """POST adds one. PATCH changes the fields that it names, and needs a `reason`."""

    lookup_field = "code"
    lookup_value_regex = "[^/]+"
    fixed: ClassVar[Sequence[str]] = ("code",)

    def add(self, **details: Any) -> Any:
        raise NotImplementedError

    def change(self, row: Any, **changes: Any) -> Any:
        raise NotImplementedError

    def create(self, request: Request, **lookup: str) -> Response:
        details = self.sent()
        details.pop("reason", None)
        return self.answer(self.add(**details), status.HTTP_201_CREATED)

    def partial_update(self, request: Request, **lookup: str) -> Response:
        row, changes = self.get_object(), self.sent(partial=True)
        refuse_any(
            Fault(
                name,
                _("This cannot be changed, because records refer to it. Retire this one and add another."),
            )
            for name in self.fixed
            if name in changes and changes.pop(name) != str(getattr(row, name))
        )
        return self.answer(self.change(row, reason=changes.pop("reason", ""), **changes))


class SiteRegisterViewSet(RegisterViewSet):
    """A register whose codes are unique within a site, at `<site>/<code>/`. A code may hold slashes."""

    lookup_pattern = "(?P<site>[^/]+)/(?P<code>.+)"

    def lookup(self) -> Mapping[str, Any]:
        return {"site__code": self.kwargs["site"], "code": self.kwargs["code"]}


class Router(routers.DefaultRouter):
    include_format_suffixes = False

    def get_lookup_regex(self, viewset: Any, lookup_prefix: str = "") -> str:
        return getattr(viewset, "lookup_pattern", "") or super().get_lookup_regex(viewset, lookup_prefix)


class ReferencePage(SpectacularSwaggerView):
    """The schema as a page. People open it in a browser, so it sends them to the login."""

    def handle_exception(self, exc: Exception) -> Any:
        if isinstance(exc, exceptions.NotAuthenticated):
            return redirect_to_login(self.request.get_full_path())
        return super().handle_exception(exc)
