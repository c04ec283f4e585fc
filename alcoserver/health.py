"""The one page that needs no login. It tells whether the parts answer, and nothing of the records."""

from contextlib import suppress
from dataclasses import asdict

from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from measurements.home.conditions import conditions
from measurements.recalculation.service import service_state


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """A missing worker is no reason to take the web server out of service, so it shows only in the body."""
    state = service_state()
    body = asdict(state)
    problems, warnings = state.problems, list[str]()
    # The database may go between two questions.
    with suppress(DatabaseError, InterfaceError):
        for condition in conditions() if state.database else ():
            body |= condition.facts
            problems += condition.problems
            warnings += condition.warnings
    body |= {"problems": problems, "warnings": warnings}
    return JsonResponse(body, status=200 if state.answers else 503)
