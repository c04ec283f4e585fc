from typing import Any

from rest_framework import permissions
from rest_framework.request import Request

from measurements.access import Duty, require
from measurements.web.site import actor_of


class HasTheDuty(permissions.IsAuthenticated):
    """Turns a role away before its body is read. The service asks again, with the site."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not super().has_permission(request, view):
            return False
        duty = getattr(view, "duty", Duty.MANAGE)
        if request.method not in permissions.SAFE_METHODS and duty is not None:
            require(actor_of(request), duty)
        return True
