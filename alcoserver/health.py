"""The one page that needs no login. It tells whether the parts answer, and nothing of the records."""

from dataclasses import asdict

from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from measurements.recalculation.service import service_state


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """A missing worker is no reason to take the web server out of service, so it shows only in the body."""
    state = service_state()
    return JsonResponse(asdict(state) | {"problems": state.problems}, status=200 if state.answers else 503)
