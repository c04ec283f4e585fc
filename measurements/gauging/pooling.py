"""Group commit. Most of a single gauging's cost is its queries and its commit, which several can share."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

logger = logging.getLogger(__name__)

Job = TypeVar("Job")
Answer = TypeVar("Answer")


@dataclass(eq=False)
class _Ticket(Generic[Job, Answer]):
    job: Job
    called: threading.Event = field(default_factory=threading.Event)
    taken: bool = False
    answer: Answer | None = None


class Pool(Generic[Job, Answer]):
    """Threads queue up, and the first does its job together with all those waiting that `fit` in with it.

    Nobody is answered before `work` has returned. If that fails for several, each is tried on its own, so
    that one job's fault stays its own: `work` must be safe to repeat.

    Busy clients would settle into two halves that take turns. So for `patience` seconds after a turn, the
    next waits until the queue is as long again. A client on its own never waits.
    """

    def __init__(
        self,
        work: Callable[[Sequence[Job]], Sequence[Answer]],
        fit: Callable[[Job, Job], bool],
        patience: float,
    ) -> None:
        self._work, self._fit, self._patience = work, fit, patience
        self._lock = threading.Condition()
        self._queue: list[_Ticket[Job, Answer]] = []
        self._expected, self._expected_until = 0, 0.0

    def do(self, job: Job) -> Answer:
        """Never call it inside a transaction: the job may be done in another thread's."""
        ticket = _Ticket[Job, Answer](job)
        with self._lock:
            self._queue.append(ticket)
            self._queue[0].called.set()
            self._lock.notify()
        ticket.called.wait()
        if not ticket.taken:
            self._lead()
        return self._work([job])[0] if ticket.answer is None else ticket.answer

    def _lead(self) -> None:
        taken: list[_Ticket[Job, Answer]] = []
        with self._lock:
            left = self._expected_until - time.monotonic()
            self._lock.wait_for(lambda: len(self._queue) >= self._expected, max(left, 0))
            for ticket in self._queue:
                if all(self._fit(ticket.job, other.job) for other in taken):
                    ticket.taken = True
                    taken.append(ticket)
        try:
            for ticket, answer in zip(taken, self._work([each.job for each in taken]), strict=True):
                ticket.answer = answer
        except Exception as error:
            if len(taken) == 1:
                raise
            logger.warning("%d jobs failed together, and are tried one by one: %s", len(taken), error)
        finally:
            with self._lock:
                self._expected, self._expected_until = len(self._queue), time.monotonic() + self._patience
                for ticket in taken:
                    self._queue.remove(ticket)
                for ticket in (*taken, *self._queue[:1]):
                    ticket.called.set()
