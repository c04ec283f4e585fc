"""Starting a report for the gaugings that a calibration or a capacity table affects.

That is decided after the certificate's commit. Until then others cannot see it, and may be computing
results without it, which we cannot see either.
"""

import time
from collections.abc import Callable
from datetime import date, timedelta
from itertools import groupby
from typing import Any

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext as _

from measurements.gauging.circumstances import computations_under_way
from measurements.gauging.models import Result
from measurements.instruments.models import Calibration
from measurements.instruments.validity import in_force, last_known
from measurements.ledger.appending import logged
from measurements.ledger.records import Record
from measurements.recalculation import scopes, states
from measurements.recalculation.models import Run, Trigger
from measurements.vessels.models import CapacityTable
from measurements.waking import wake

Span = tuple[str, str | None, int | None]
Certificate = Calibration | CapacityTable
Applying = Callable[[list[Record], str], Record | None]

_AT_ONCE = 50
_PATIENCE_SECONDS = 1


def note(row: Certificate, **signal: Any) -> None:
    """Listens to `superseding.storing`."""
    after, applying = _standing_beside(row)
    before = [each for each in after if each["id"] != row.pk]
    old: Any = row.supersedes
    if old is not None and not old.voided:
        before.append(_dates(old.pk, old.valid_from, old.valid_until))
    if spans := changed_spans(before, after, applying):
        Trigger.objects.create(spans=spans, **{row.ledger_kind: row})
        wake(states.WORK)


def _standing_beside(row: Certificate) -> tuple[list[Record], Applying]:
    """Those of the same instrument or vessel, and the rule by which one of them applies on a day."""
    peers = row.instrument.calibrations if isinstance(row, Calibration) else row.vessel.capacity_tables
    standing = [_dates(*each) for each in peers.standing().values_list("id", "valid_from", "valid_until")]
    return standing, last_known if isinstance(row, Calibration) else in_force


def _dates(pk: int, first: date, last: date | None) -> Record:
    return {"id": pk, "valid_from": first.isoformat(), "valid_until": last and last.isoformat()}


def changed_spans(before: list[Record], after: list[Record], applying: Applying) -> list[Span]:
    """The days on which another certificate applies, or none, with its id. The last may have no end."""

    def outcome(day: str) -> tuple[bool, int | None]:
        old, new = applying(before, day), applying(after, day)
        return old != new, new["id"] if new else None

    return _spans_where(outcome, before + after)


def _not_overtaken(spans: list[Span], standing: list[Record], applying: Applying) -> list[Span]:
    """Without the days that a later certificate has changed again, for they are its trigger's."""
    noted = [{"id": pk, "valid_from": first, "valid_until": last} for first, last, pk in spans]

    def outcome(day: str) -> tuple[bool, int | None]:
        then, now = in_force(noted, day), applying(standing, day)
        pk = now["id"] if now else None
        return then is not None and then["id"] == pk, pk

    return _spans_where(outcome, standing + noted)


def _spans_where(outcome: Callable[[str], tuple[bool, int | None]], periods: list[Record]) -> list[Span]:
    """`outcome` says whether a day is wanted, and for which id. It changes only where a period does."""
    ends = {each["valid_until"] for each in periods} - {None, date.max.isoformat()}
    turns = sorted({each["valid_from"] for each in periods} | {_shifted(end, 1) for end in ends})
    pieces = zip(turns, [*(_shifted(turn, -1) for turn in turns[1:]), None], strict=False)
    groups = ((key, list(group)) for key, group in groupby(pieces, lambda piece: outcome(piece[0])))
    return [(group[0][0], group[-1][1], pk) for (wanted, pk), group in groups if wanted]


def _shifted(day: str, days: int) -> str:
    return (date.fromisoformat(day) + timedelta(days)).isoformat()


def follow_up() -> bool:
    """Settle the triggers for which every computation that began before them has ended."""
    with logged():
        triggers = list(Trigger.objects.order_by("pk").select_for_update(skip_locked=True)[:_AT_ONCE])
        if not triggers:
            return False
        under_way = computations_under_way()
        if any(trigger.awaits is None for trigger in triggers):
            # Most take milliseconds. For a long import, the sweep comes back.
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while under_way and time.monotonic() < deadline:
                time.sleep(0.02)
                under_way &= computations_under_way()
        settled = False
        for trigger in triggers:
            trigger.awaits = sorted(under_way if trigger.awaits is None else under_way & set(trigger.awaits))
            if trigger.awaits:
                trigger.save()
            else:
                _start_if_affected(trigger)
                trigger.delete()
                settled = True
        if settled and len(triggers) == _AT_ONCE:
            wake(states.WORK)
    return settled


def _start_if_affected(trigger: Trigger) -> None:
    row = trigger.calibration or trigger.capacity_table
    assert row is not None
    spans = _not_overtaken(trigger.spans, *_standing_beside(row))
    if not spans:
        return
    run = Run(
        site=row.site,
        reason=_reason(row),
        instrument=getattr(row, "instrument", None),
        vessel=getattr(row, "vessel", None),
        day_from=scopes.day_of(spans[0][0]),
        day_to=scopes.day_of(spans[-1][1]),
        spans=[[first, last] for first, last, _pk in spans],
        **{row.ledger_kind: row},
    )
    current = Result.objects.current().filter(gauging=OuterRef("pk"))
    for first, last, pk in spans:
        carried = (
            {"instruments": [{"id": run.instrument_id, "calibration": pk}]}
            if run.instrument_id
            else {"vessel": {"capacity_table": pk}}
        )
        within = scopes.gaugings_in(run).filter(scopes.between(scopes.day_of(first), scopes.day_of(last)))
        if within.filter(Exists(current.filter(~Q(inputs__contains=carried)))).exists():
            states.begin(run, None)
            return


def _reason(row: Certificate) -> str:
    sentence = {
        "recorded": _("The %(kind)s %(name)s was recorded."),
        "corrected": _("The %(kind)s %(name)s was corrected."),
        "voided": _("The %(kind)s %(name)s was withdrawn."),
    }[row.verb]
    return sentence % {"kind": row._meta.verbose_name, "name": row}
