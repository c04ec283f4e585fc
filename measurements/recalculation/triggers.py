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

_AT_ONCE = 50
_PATIENCE_SECONDS = 1


def note(row: Calibration | CapacityTable, **signal: Any) -> None:
    """Listens to `superseding.storing`."""
    peers = row.instrument.calibrations if isinstance(row, Calibration) else row.vessel.capacity_tables
    after = [_dates(*each) for each in peers.standing().values_list("id", "valid_from", "valid_until")]
    before = [each for each in after if each["id"] != row.pk]
    if (old := row.supersedes) is not None and not old.voided:
        before.append(_dates(old.pk, old.valid_from, old.valid_until))
    if spans := changed_spans(before, after, last_known if isinstance(row, Calibration) else in_force):
        Trigger.objects.create(spans=spans, **{row.ledger_kind: row})
        wake(states.WORK)


def _dates(pk: int, first: date, last: date | None) -> Record:
    return {"id": pk, "valid_from": first.isoformat(), "valid_until": last and last.isoformat()}


def changed_spans(
    before: list[Record], after: list[Record], applying: Callable[[list[Record], str], Record | None]
) -> list[Span]:
    """The days on which another certificate applies, or none, with its id. The last may have no end."""
    certificates = before + after
    ends = {each["valid_until"] for each in certificates} - {None, date.max.isoformat()}
    turns = sorted({each["valid_from"] for each in certificates} | {_shifted(end, 1) for end in ends})
    last_days = [*(_shifted(turn, -1) for turn in turns[1:]), None]

    def outcome(piece: tuple[str, str | None]) -> tuple[bool, int | None]:
        old, new = applying(before, piece[0]), applying(after, piece[0])
        return old != new, new["id"] if new else None

    spans = []
    for (differs, pk), group in groupby(zip(turns, last_days, strict=False), outcome):
        if differs:
            pieces = list(group)
            spans.append((pieces[0][0], pieces[-1][1], pk))
    return spans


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
    run = Run(
        site=row.site,
        reason=_reason(row),
        instrument=getattr(row, "instrument", None),
        vessel=getattr(row, "vessel", None),
        day_from=scopes.day_of(trigger.spans[0][0]),
        day_to=scopes.day_of(trigger.spans[-1][1]),
        spans=[[first, last] for first, last, _pk in trigger.spans],
        **{row.ledger_kind: row},
    )
    current = Result.objects.current().filter(gauging=OuterRef("pk"))
    for first, last, pk in trigger.spans:
        carried = (
            {"instruments": [{"id": run.instrument_id, "calibration": pk}]}
            if run.instrument_id
            else {"vessel": {"capacity_table": pk}}
        )
        within = scopes.gaugings_in(run).filter(scopes.between(scopes.day_of(first), scopes.day_of(last)))
        if within.filter(Exists(current.filter(~Q(inputs__contains=carried)))).exists():
            states.begin(run, None)
            return


def _reason(row: Calibration | CapacityTable) -> str:
    sentence = {
        "recorded": _("The %(kind)s %(name)s was recorded."),
        "corrected": _("The %(kind)s %(name)s was corrected."),
        "voided": _("The %(kind)s %(name)s was withdrawn."),
    }[row.verb]
    return sentence % {"kind": row._meta.verbose_name, "name": row}
