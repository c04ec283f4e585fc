from collections.abc import Callable

from django.http import Http404, HttpRequest, HttpResponse

# No page loads anything from elsewhere. Unfold's Alpine.js needs inline and evaluated scripts.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'self'; form-action 'self'; "
    "frame-ancestors 'none'"
)


def guard(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def guarded(request: HttpRequest) -> HttpResponse:
        if "\x00" in request.path:
            # No code holds a NUL, and PostgreSQL would refuse to look for one.
            raise Http404
        response = get_response(request)
        response.setdefault("Content-Security-Policy", _POLICY)
        return response

    return guarded
