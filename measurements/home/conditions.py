"""What Home and /health/ both say of the installation's upkeep. /health/ needs no login: name nobody."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.utils import timezone


@dataclass(frozen=True)
class Condition:
    facts: dict[str, Any]
    """Added to the body of /health/."""
    problems: Sequence[str] = ()
    """What has gone wrong."""
    warnings: Sequence[str] = ()
    """What works, but is less safe than it should be."""
    detail: str = ""
    """More about the problems, for managers of all sites."""
    url: str = ""
    """The page on which such a manager can deal with them."""
    tile: tuple[str, str] | None = None
    """A label and a value for Home."""


CONDITIONS: list[Callable[[], Condition]] = []
"""Each subject adds its own."""


def conditions() -> list[Condition]:
    return [condition() for condition in CONDITIONS]


def seconds_since(moment: datetime | None) -> float | None:
    return round(max((timezone.now() - moment).total_seconds(), 0), 1) if moment else None
