"""Reading a request's JSON without losing a digit."""

import json
from collections.abc import Mapping
from typing import IO, Any

from django.conf import settings
from django.utils.translation import gettext as _
from rest_framework import exceptions, parsers


class TooLarge(exceptions.APIException):
    status_code = 413
    default_code = "too_large"


class ExactJSONParser(parsers.JSONParser):
    """A number with a point stays the text that was sent: as a float, 40.10 would become 40.1."""

    def parse(
        self, stream: IO[Any], media_type: str | None = None, parser_context: Mapping[str, Any] | None = None
    ) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        sent = stream.read(limit + 1)
        if len(sent) > limit:
            raise TooLarge(_("A request body may hold at most %(limit)d bytes.") % {"limit": limit})
        try:
            data = json.loads(sent, parse_float=str, parse_constant=str, object_pairs_hook=_without_repeats)
            # An escaped lone surrogate parses, but could be neither stored nor quoted in an answer.
            json.dumps(data, ensure_ascii=False).encode()
        except (ValueError, RecursionError) as error:
            raise exceptions.ParseError(_("The body is not valid JSON: %(why)s") % {"why": error}) from error
        return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key!a} occurs twice")
        members[key] = value
    return members
