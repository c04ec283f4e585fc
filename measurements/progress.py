"""Long work says how far it has got. Unless somebody is listening, that does nothing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

T = TypeVar("T")


class Stage(TextChoices):
    READING = "reading", _("Reading the records")
    REPORTING = "reporting", _("Writing the report and schedules")
    WRITING = "writing", _("Writing the file")


Listener = Callable[[Stage, int, int | None], None]
"""Is given the stage, and how many of how many are done. It may raise, to stop the work."""

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


@contextmanager
def told_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def reached(stage: Stage, done: int = 0, total: int | None = None) -> None:
    """Call it outside transactions, or nobody sees it until they end."""
    if listener := _listener.get():
        listener(stage, done, total)


def counted(stage: Stage, items: Iterable[T], count: Callable[[], int]) -> Iterable[T]:
    """`count` is asked only if somebody listens."""
    return items if _listener.get() is None else _counting(stage, items, count())


def _counting(stage: Stage, items: Iterable[T], total: int) -> Iterator[T]:
    for done, item in enumerate(items):
        reached(stage, done, max(done, total))
        yield item
