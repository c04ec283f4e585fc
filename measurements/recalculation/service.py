"""Whether the parts of the installation are there, and how far they are behind."""

from dataclasses import dataclass
from datetime import datetime

from django.db import DatabaseError, InterfaceError
from django.db.models import Count, Min, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from measurements.gauging.models import Pending
from measurements.recalculation import presence
from measurements.recalculation.models import Chunk, Run

QUEUES = ("results", "batches")


@dataclass(frozen=True)
class Backlog:
    size: int
    """In gaugings."""
    age_seconds: float


@dataclass(frozen=True)
class ServiceState:
    database: bool
    broker: bool
    workers: dict[str, int]
    """How many serve each queue."""
    scheduler: bool
    backlog: Backlog | None
    """Gaugings that wait for their first result. None without the database."""
    recalculation_backlog: Backlog | None
    """Gaugings that runs under way have yet to examine."""

    @property
    def answers(self) -> bool:
        return self.database and self.broker

    @property
    def problems(self) -> list[str]:
        """A sentence for each part that is missing."""
        found = [] if self.database else [_("The database does not answer.")]
        if not self.broker:
            return [*found, _("The broker does not answer. Gaugings are recorded, but their results wait.")]
        missing = {
            "results": _("No worker serves the queue “results”, so new gaugings get no result."),
            "batches": _("No worker serves the queue “batches”, so recalculations and other long work wait."),
        }
        found += [missing[queue] for queue in QUEUES if not self.workers[queue]]
        return found if self.scheduler else [*found, _("No scheduler is running, so schedules do not start.")]


def service_state() -> ServiceState:
    """Never raises for a server that is down."""
    present, backlogs = presence.present(), _backlogs()
    return ServiceState(
        backlogs is not None,
        present is not None,
        {queue: present[queue] if present else 0 for queue in QUEUES},
        bool(present and present[presence.SCHEDULER]),
        *(backlogs or (None, None)),
    )


def _backlogs() -> tuple[Backlog, Backlog] | None:
    try:
        pending = Pending.objects.aggregate(size=Count("pk"), since=Min("since"))
        unexamined = Chunk.objects.filter(done_at=None).aggregate(size=Sum("size", default=0))
        active = Run.objects.filter(state__in=Run.ACTIVE).aggregate(since=Min("state_since"))
    except (DatabaseError, InterfaceError):
        return None
    return _backlog(**pending), _backlog(**unexamined, **active)


def _backlog(size: int, since: datetime | None) -> Backlog:
    return Backlog(size, round(max((timezone.now() - since).total_seconds(), 0), 1) if since else 0)
