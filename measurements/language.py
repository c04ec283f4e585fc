"""Pages speak the installation's language. Everything else is English, so that no record depends on it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponseBase
from django.utils import translation
from django.utils.functional import lazy

from calculations.wording import worded

Handler = Callable[[HttpRequest], HttpResponseBase]


def translated(text: str) -> str:
    """One of the engine's labels or messages in the active language. Anything else is left as it is."""
    return worded(text, translation.gettext)


_translated_later = lazy(translated, str)


def translated_choices(labels: Mapping[str, str]) -> dict[str, Any]:
    """They are translated when they are shown, so they can be made on import."""
    return {name: _translated_later(label) for name, label in labels.items()}


@contextmanager
def in_english() -> Iterator[None]:
    """For what a page stores, or hands out as a file. It also serves as a decorator."""
    with translation.override(settings.LANGUAGE_CODE):
        yield


def middleware(get_response: Handler) -> Handler:
    if settings.PAGE_LANGUAGE == settings.LANGUAGE_CODE:
        raise MiddlewareNotUsed

    def respond(request: HttpRequest) -> HttpResponseBase:
        if not request.path_info.startswith("/admin/"):
            return get_response(request)
        with translation.override(settings.PAGE_LANGUAGE):
            return get_response(request)

    return respond
