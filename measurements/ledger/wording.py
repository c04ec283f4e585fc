"""Entries in plain words. The ledger stores action codes, and they are worded only here."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from django.db.models import Q
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from measurements.ledger.models import Entry
from measurements.ledger.records import UNREADABLE, Record, Recorded, recorded_models

VERBS = {
    "created": _("%(kind)s %(title)s was added"),
    "changed": _("%(kind)s %(title)s was changed"),
    "recorded": _("%(kind)s %(title)s was recorded"),
    "corrected": _("%(kind)s %(title)s was corrected"),
    "voided": _("%(kind)s %(title)s was voided"),
    "computed": _("The result of %(title)s was computed"),
    "recalculated": _("The result of %(title)s was recalculated"),
    "approved": _("The proposal about %(title)s was approved"),
    "rejected": _("The proposal about %(title)s was rejected"),
}
"""By the last word of an action, for entries that have a row."""

EVENTS = {
    "user.logged_in": _("%(user)s logged in to the admin"),
    "user.password_set": _("The password of %(user)s was set"),
    "key.rotated": _("The signing key was handed over to a new one"),
    "key.replaced": _("The signing key was lost, and replaced without a handover"),
}
"""By action, filled from the entry's details. Each subject adds its own."""

_SIGNATURE = {"id", "supersedes", "reason", "voided", "day", "recorded_at", "recorded_by", "approved_by"}
_UNSHOWN = _SIGNATURE | {"computed_at", "digest", "inputs", "uncertainty", "series", "parts"}
_MOST_CHANGES = 30


@dataclass(frozen=True)
class Change:
    field: str
    before: str
    after: str


@dataclass(frozen=True)
class Told:
    entry: Entry
    sentence: str
    reason: str
    changes: Sequence[Change]


def tell(entries: Sequence[Entry]) -> list[Told]:
    """Word each entry, with what it changed, in one more query."""
    earlier = _earlier_states(entries)
    told = []
    for entry in entries:
        try:
            before = [other for other in earlier.get(_predecessor(entry), ()) if other.index < entry.index]
            changes = differences(before[-1].content["record"], entry.content["record"]) if before else []
            told.append(Told(entry, sentence(entry), entry.content["reason"], _shortened(changes)))
        except UNREADABLE:
            told.append(Told(entry, _("%(action)s (it cannot be read)") % {"action": entry.action}, "", []))
    return told


def sentence(entry: Entry) -> str:
    record = entry.content["record"]
    if entry.action in EVENTS:
        return str(EVENTS[entry.action] % record)
    model, verb = recorded_models().get(entry.kind), entry.action.rpartition(".")[2]
    if model is None or verb not in VERBS:
        return entry.action
    return VERBS[verb] % {"kind": capfirst(model._meta.verbose_name), "title": title_of(model, record)}


def title_of(model: type[Recorded], record: Record) -> str:
    first, *others = (str(record[key]) for key in model.title_keys or ("id",))
    return f"{first} ({', '.join(others)})" if others else first


def differences(before: Record, after: Record) -> list[Change]:
    old, new = dict(_lines(before)), dict(_lines(after))
    changes = [
        Change(name, old.get(name, ""), new.get(name, ""))
        for name in {**old, **new}
        if old.get(name, "") != new.get(name, "")
    ]
    # Numbered lines, such as a table's rows, come last, so that they never crowd out a date or a name.
    return sorted(changes, key=lambda change: change.field.rpartition(" ")[2].isdigit())


def _shortened(changes: list[Change]) -> list[Change]:
    if len(changes) > _MOST_CHANGES:
        more = _("%(count)d more") % {"count": len(changes) - _MOST_CHANGES}
        return [*changes[:_MOST_CHANGES], Change(more, "…", "…")]
    return changes


def _predecessor(entry: Entry) -> tuple[str, int] | None:
    record = entry.content["record"]
    if entry.action.endswith(".changed") and entry.record_id is not None:
        return entry.kind, entry.record_id
    if record.get("supersedes") and not record.get("voided"):
        return entry.kind, record["supersedes"]
    return None


def _earlier_states(entries: Sequence[Entry]) -> dict[tuple[str, int] | None, list[Entry]]:
    ids: dict[str, set[int]] = {}
    for entry in entries:
        with suppress(*UNREADABLE):
            if key := _predecessor(entry):
                ids.setdefault(key[0], set()).add(int(key[1]))
    wanted = Q(*(Q(kind=kind, record_id__in=each) for kind, each in ids.items()), _connector=Q.OR)
    states: dict[Any, list[Entry]] = {}
    for entry in Entry.objects.filter(wanted).order_by("index") if ids else ():
        states.setdefault((entry.kind, entry.record_id), []).append(entry)
    return states


def _lines(record: Record) -> Iterator[tuple[str, str]]:
    """A record as named lines, in which a reader can see what differs."""
    for key, value in record.items():
        if key in _UNSHOWN or key.endswith("_id"):
            continue
        name = key.replace("_", " ")
        if key == "readings":
            yield from _reading_lines(value)
        elif isinstance(value, list) and value and isinstance(value[0], dict) and "readings" in value[0]:
            for each in value:
                yield from (
                    (f"{each['vessel']}: {part}", text) for part, text in _lines(each) if part != "vessel"
                )
        elif key == "flags":
            yield name, ", ".join(flag["code"].replace("_", " ") for flag in value)
        elif isinstance(value, dict):
            prefix = "declared " if key == "declared" else ""
            yield from ((prefix + part.replace("_", " "), _text(item)) for part, item in value.items())
        elif isinstance(value, list) and value and not isinstance(value[0], str):
            yield from ((f"{name} {number}", _text(item)) for number, item in enumerate(value, 1))
        else:
            yield name, _text(value)


def _reading_lines(readings: Sequence[Record]) -> Iterator[tuple[str, str]]:
    seen: dict[str, int] = {}
    for reading in readings:
        name = reading["quantity"].replace("_", " ")
        seen[name] = seen.get(name, 0) + 1
        instrument = f" ({reading['instrument']})" if reading["instrument"] else ""
        yield (
            name if seen[name] == 1 else f"{name} {seen[name]}",
            f"{reading['value']} {reading['unit']}{instrument}",
        )


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(_("yes") if value else _("no"))
    if isinstance(value, dict):
        return ", ".join(f"{key.replace('_', ' ')} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else str(value)
