from django.http import Http404, HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

from measurements.refusals import Refused
from measurements.web.api.errors import refusal_response

# No page loads anything from elsewhere. Unfold's Alpine.js needs inline and evaluated scripts.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; form-action 'self'; "
    "frame-ancestors 'none'"
)


class Guard(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        if "\x00" in request.path:
            # No code holds a NUL, and PostgreSQL would refuse to look for one.
            raise Http404

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        """A refusal that no form shows, such as that of a damaged address."""
        if isinstance(error, Refused):
            return refusal_response(request, error)
        return None

    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        response.setdefault("Content-Security-Policy", _POLICY)
        return response
