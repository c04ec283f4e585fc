from typing import Any

from django.utils.translation import gettext as _
from rest_framework.pagination import CursorPagination
from rest_framework.utils.urls import replace_query_param

from measurements.refusals import Fault, Refused
from measurements.web.paging import page_of


class KeysetPagination(CursorPagination):
    """DRF's parameters and answer, over the same paging as the admin's."""

    order: tuple[str, ...] = ()
    """For rows that are not those of the view's listing."""
    page_size: int = 50
    page_size_query_param = "page_size"
    max_page_size: int = 1000
    page_size_query_description = "How many rows to answer, from 1 to 1000. The default is 50."

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any]:
        asked = request.query_params.get("page_size", str(self.page_size))
        if not (
            asked.isascii() and asked.isdigit() and len(asked) < 5 and 1 <= int(asked) <= self.max_page_size
        ):
            raise Refused(
                Fault(
                    "page_size", _("Give a whole number from 1 to %(most)d.") % {"most": self.max_page_size}
                )
            )
        self.address = request.build_absolute_uri()
        cursor = request.query_params.get("cursor", "")
        self.found = page_of(queryset, self.order or view.filterset_class.ordering, cursor, int(asked))
        return self.found.rows

    def get_next_link(self) -> str | None:
        return self._link(self.found.next)

    def get_previous_link(self) -> str | None:
        return self._link(self.found.previous)

    def _link(self, cursor: str | None) -> str | None:
        return cursor and replace_query_param(self.address, "cursor", cursor)
