"""The ways into a job's page, and from a record back to its job."""

from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.urls import reverse

from measurements.access import Actor, Duty, may
from measurements.gauging.models import Gauging
from measurements.jobs.kinds import FROM, KINDS, Kind
from measurements.jobs.models import Job
from measurements.stock.models import Movement
from measurements.vessels.models import Vessel

_OF_A_CASK = ("regauge", "sample", "sight", "move", "sell", "dispatch", "disgorge")
_OF_A_VAT = ("regauge", "reduce", "fill", "transfer", "bottle", "sample", "dispatch", "produce", "receive")
_OF_AN_EMPTY = {
    True: ("fill", "sight", "move"),
    False: ("produce", "receive", "transfer", "disgorge", "regauge"),
}
"""By whether it is a cask."""


class JobLink(NamedTuple):
    code: str
    label: Any
    icon: str
    url: str


def page_url(kind: str, **query: str | list[str]) -> str:
    return f"{reverse('admin:jobs_job_add')}?{urlencode({'kind': kind, **query}, doseq=True)}"


def job_links(actor: Actor, vessel: Vessel | None = None) -> list[JobLink]:
    """The kinds that this user may do, or those that suit this vessel, with it chosen."""
    if not may(actor, Duty.GAUGE):
        return []
    if vessel is None:
        return [JobLink(code, kind.label, kind.icon, page_url(code)) for code, kind in KINDS.items()]
    holding = getattr(vessel, "holding", None)
    is_cask, is_full = vessel.kind == Vessel.Kind.CASK, holding is not None and holding.balance > 0
    kinds = map(
        KINDS.__getitem__, (_OF_A_CASK if is_cask else _OF_A_VAT) if is_full else _OF_AN_EMPTY[is_cask]
    )
    return [
        JobLink(
            kind.code,
            kind.label,
            kind.icon,
            page_url(kind.code, site=vessel.site.code, **{_end(kind, is_full=is_full): vessel.code}),
        )
        for kind in kinds
    ]


def _end(kind: Kind, *, is_full: bool) -> str:
    return FROM if is_full and kind.end(FROM) else kind.ends[-1].name


def job_of(row: Gauging | Movement) -> Job | None:
    """The latest version of the job that wrote it."""
    references = [row.reference, row.reference.rpartition("/")[0]]
    for job in Job.objects.filter(site=row.site_id, reference__in=references).order_by("-id"):
        if row.reference in job.references(row.ledger_kind):
            return job.versions()[-1]
    return None
