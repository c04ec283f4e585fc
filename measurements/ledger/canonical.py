"""RFC 8785 canonical JSON, for the values that the ledger allows.

orjson with sorted keys writes the same bytes as RFC 8785 as long as there is no float, no integer beyond
2^53, and no key outside the Basic Multilingual Plane (where UTF-16 and UTF-8 order differ). Records hold
numbers as decimal strings and never use users' text as a key; `check` holds anything else to that.
"""

from datetime import UTC, datetime
from typing import Any

import orjson

_OPTIONS = orjson.OPT_SORT_KEYS | orjson.OPT_STRICT_INTEGER | orjson.OPT_PASSTHROUGH_DATETIME


def check(value: Any) -> None:
    """Raise TypeError for anything that `encode` would not write canonically."""
    if isinstance(value, dict):
        for key, item in value.items():
            if not (isinstance(key, str) and key.isascii()):
                raise TypeError(f"A key on the ledger must be ASCII text, not {key!r}")
            check(item)
    elif isinstance(value, list | tuple):
        for item in value:
            check(item)
    elif not (value is None or isinstance(value, str | int)):
        raise TypeError(f"A {type(value).__name__} cannot go on the ledger; write it as a string")


def encode(value: Any) -> bytes:
    return orjson.dumps(value, option=_OPTIONS)


def timestamp(moment: datetime) -> str:
    """UTC to the microsecond, always of one length, so that text order is time order."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds")[:-6] + "Z"
