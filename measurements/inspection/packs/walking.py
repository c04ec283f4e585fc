"""One pass over a pack's ledger: the tree, each envelope, and each body against its envelope."""

import base64
import re
from collections import defaultdict
from datetime import datetime, timedelta
from hashlib import sha256
from io import BytesIO
from typing import IO

import orjson
from django.utils.translation import gettext as _

from measurements.inspection.packs import layout
from measurements.inspection.packs.archive import LONGEST_LINE, Unreadable
from measurements.inspection.packs.codes import Codes
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.history import History
from measurements.inspection.packs.layout import BODY_MARK, ENVELOPE_MARK, LEDGER, Record
from measurements.inspection.packs.shelf import DATED, MALFORMED, Shelf, Shown, describe
from measurements.ledger import canonical
from measurements.ledger.appending import EVENT
from measurements.ledger.merkle import HASH_SIZE, leaf_hash
from measurements.ledger.notes import TreeHead
from measurements.ledger.records import recorded_models

_ENTRY_FORMATS = (1,)
_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{6}Z")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TYPES: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("action", "body_sha256", "kind", "time"), str),
    **dict.fromkeys(("day", "site"), (str, type(None))),
    **dict.fromkeys(("format", "index"), int),
    "id": (int, type(None)),
}
_PAST = {*DATED, "result", "closing"}
"""The kinds whose day has come when they are recorded."""
_EVIDENCE = {
    *_PAST,
    *layout.CERTIFICATES,
    "attachment",
    "proposal",
    "decision",
    "answer",
    "visit",
    "spot_check",
}
_LONGEST_TRANSACTION = timedelta(hours=1)


class Walk:
    """Puts what is shown on `shelf`, and the tree in `history`.

    `held_size` is the size of the inspector's newest checkpoint.
    """

    def __init__(
        self,
        shelf: Shelf,
        head: TreeHead,
        held_size: int | None,
        findings: Findings,
        history: History | None = None,
    ) -> None:
        self._shelf, self._head, self._held_size, self._findings = shelf, head, held_size or 0, findings
        self._scope, self._codes = shelf.scope, Codes(findings)
        self._history = history or History(BytesIO())
        self._unbroken = True
        """False once a leaf is missing or out of place."""
        self._next = 0
        self._time = self._latest_day = ""
        self._in_run = True
        """False just after a subtree."""
        self._evidence: dict[tuple[str, int], int] = defaultdict(int)
        """The ids that have been seen, as bits, 256 to an item."""
        self._shared: dict[tuple[str, int], bool] = {}
        """Whether each product and party is shown."""
        self._misdated: Shown | None = None
        self.last_covered: Record | None = None
        self.first_beyond: Record | None = None
        """The envelopes on either side of `held_size`."""
        self.reached_the_root = False

    def read(self, stream: IO[bytes]) -> None:
        number = 0
        while line := stream.readline(LONGEST_LINE):
            number += 1
            if not line.endswith(b"\n"):
                message = _("Line %(line)d of %(name)s is oversized or cut short.")
                raise Unreadable(message % {"line": number, "name": LEDGER})
            try:
                if line.startswith(ENVELOPE_MARK) and line.endswith(b"}\n"):
                    envelope, mark, body = line[len(ENVELOPE_MARK) : -2].partition(BODY_MARK)
                    self._entry(envelope, body if mark else None)
                else:
                    self._subtree(orjson.loads(line))
            except MALFORMED:
                self._findings.fault(_("Line %(line)d of %(name)s is malformed."), line=number, name=LEDGER)
        self._finish()

    def _subtree(self, line: Record) -> None:
        node, start, height = base64.b64decode(line["subtree"], validate=True), line["start"], line["height"]
        if len(node) != HASH_SIZE or not 0 <= height < 62 or start % (1 << height):
            raise ValueError
        if self._scope.format > 1 or self._scope.site is None or self._time >= self._scope.opening:
            message = _("Entries %(first)d to %(last)d are hidden in a hash, though they may be in scope.")
            self._findings.fault(message, first=start, last=start + (1 << height) - 1)
        self._in_run = self._scope.format > 1
        self._grow(node, start, height)
        self._findings.counts["hidden"] += 1 << height

    def _entry(self, exact: bytes, body: bytes | None) -> None:
        envelope = _envelope(exact)
        index = envelope["index"]
        if envelope["format"] not in _ENTRY_FORMATS:
            self._fault(_("%(entry)s is in a format that needs a newer release of Alcoserver."), envelope)
        self._grow(leaf_hash(exact), index, 0)
        self._findings.counts["envelopes"] += 1
        self._check_time(envelope)
        if envelope["kind"] in _EVIDENCE:
            self._check_once(envelope["kind"], envelope["id"])
            if envelope["site"] is None:
                self._fault(_("%(entry)s is labelled with no site, so no site's pack shows it."), envelope)
        if index < self._held_size:
            self.last_covered = envelope
        elif self.first_beyond is None:
            self.first_beyond = envelope
        self._check_shown(envelope, body is not None)
        if body is not None:
            self._body(self._shelf.add(index, exact, body), body)

    def _check_time(self, envelope: Record) -> None:
        time, day, kind = envelope["time"], envelope["day"], envelope["kind"]
        if time != self._time:
            self._latest_day = (datetime.fromisoformat(time) + layout.HEAD_START).date().isoformat()
        if time < self._time:
            self._fault(_("%(entry)s is dated before the one before it."), envelope)
        if not self._in_run and self._time < self._scope.opening <= time:
            self._late_start(envelope["index"])
        self._time, self._in_run = time, True
        if kind in _PAST and (day >= self._latest_day if kind == "closing" else day > self._latest_day):
            message = _("%(entry)s is dated %(time)s, which is too early for a record of %(day)s.")
            self._fault(message, envelope, time=time, day=day)

    def _check_once(self, kind: str, pk: int) -> None:
        block, bit = (kind, pk >> 8), 1 << (pk & 255)
        if self._evidence[block] & bit:
            self._findings.fault(
                _("The ledger records or supersedes %(kind)s %(id)s twice."), kind=kind, id=pk
            )
        self._evidence[block] |= bit

    def _check_shown(self, envelope: Record, shown: bool) -> None:
        scope, kind, site = self._scope, envelope["kind"], envelope["site"]
        if kind in layout.SHARED and self._shared.setdefault((kind, envelope["id"]), shown) != shown:
            self._fault(_("%(entry)s is part of a history that is only partly shown."), envelope)
        if shown:
            if not scope.may_show(envelope):
                self._fault(_("%(entry)s is shown, though it is not of this site."), envelope)
            return
        self._findings.counts["withheld"] += 1
        if scope.must_show(envelope):
            self._fault(_("%(entry)s is in scope, but its record was left out."), envelope)
        elif site == scope.site and kind == "movement":
            self._shelf.withhold_movement(envelope["index"], envelope["day"])
        elif site != scope.site and site is not None:
            self._findings.other_sites.add(site)

    def _body(self, shown: Shown, exact: bytes) -> None:
        self._findings.counts["records"] += 1
        envelope, record = shown.envelope, shown.record
        if sha256(exact).hexdigest() != envelope["body_sha256"]:
            self._findings.fault(_("%(entry)s was altered: it does not match its hash."), entry=shown)
            return
        if canonical.encode(shown.body) != exact:
            message = _(
                "%(entry)s is not canonical JSON, so that two readers may see different things in it."
            )
            self._findings.fault(message, entry=shown)
        for label, due in _labels(shown).items():
            if envelope[label] != due:
                message = _(
                    "%(entry)s is labelled with the %(label)s %(found)s, but its record says %(due)s."
                )
                self._findings.fault(message, entry=shown, label=label, found=envelope[label], due=due)
        if envelope["kind"] == EVENT:
            return
        self._codes.check(shown)
        # The book puts these in order as text.
        if (key := DATED.get(envelope["kind"])) and not _TIME.fullmatch(record[key]):
            raise ValueError
        if (stated := record.get("recorded_at") or record.get("computed_at")) and abs(
            datetime.fromisoformat(stated) - datetime.fromisoformat(envelope["time"])
        ) > _LONGEST_TRANSACTION:
            self._findings.counts["misdated"] += 1
            self._misdated = self._misdated or shown

    def _fault(self, message: str, envelope: Record, **names: object) -> None:
        self._findings.fault(message, entry=describe(envelope), **names)

    def _grow(self, node: bytes, start: int, height: int) -> None:
        if type(start) is not int:
            raise TypeError
        if start != self._next:
            self._unbroken = False
            if start > self._next:
                self._missing(start)
            else:
                self._findings.fault(_("Entry %(index)d is repeated or out of order."), index=start)
        self._next = max(self._next, start + (1 << height))
        if self._unbroken:
            self._history.push(node, height)

    def _missing(self, end: int) -> None:
        if end == self._next + 1:
            self._findings.fault(_("Entry %(index)d is missing."), index=self._next)
        else:
            self._findings.fault(
                _("Entries %(first)d to %(last)d are missing."), first=self._next, last=end - 1
            )

    def _late_start(self, index: int) -> None:
        message = _("The envelopes start too late: those before entry %(index)d may be of the period.")
        self._findings.fault(message, index=index)

    def _finish(self) -> None:
        if not self._in_run and self._time < self._scope.opening:
            self._late_start(self._next)
        if self._next < self._head.size:
            self._missing(self._head.size)
        elif self._next > self._head.size:
            message = _("The entries from %(size)d on are not covered by the checkpoint.")
            self._findings.fault(message, size=self._head.size)
        elif self._unbroken:
            self.reached_the_root = self._history.includes(self._head)
            if not self.reached_the_root:
                message = _(
                    "The entries do not give the checkpoint's root: an envelope or a hash was altered."
                )
                self._findings.fault(message)
        if first := self._misdated:
            message = _(
                "Records that state another time of entry than their envelope: %(count)d. Believe the "
                "envelope. The first is %(entry)s, which reached the ledger at %(time)s."
            )
            count = self._findings.counts["misdated"]
            self._findings.caution(message, count=count, entry=first, time=first.envelope["time"])


def _envelope(exact: bytes) -> Record:
    envelope: Record = orjson.loads(exact)
    if (
        envelope.keys() != _TYPES.keys()
        or not all(isinstance(envelope[key], types) for key, types in _TYPES.items())
        or not _TIME.fullmatch(envelope["time"])
        or not (envelope["day"] is None or _DAY.fullmatch(envelope["day"]))
        or canonical.encode(envelope) != exact
    ):
        raise ValueError
    return envelope


def _labels(shown: Shown) -> Record:
    """What the envelope of this body must say."""
    action, record = shown.body["action"], shown.record
    if shown.envelope["kind"] == EVENT:
        return {"action": action, "id": None, "day": None, "site": record.get("site")}
    kind = action.rpartition(".")[0]
    labels = {"action": action, "kind": kind, "id": record["id"]}
    if (model := recorded_models().get(kind)) is not None:
        labels |= {
            "site": model.site_of(dict(record)),
            "day": record[model.day_key] if model.day_key else None,
        }
    if "voided" in record and shown.envelope["action"] == action:
        verb = "recorded" if record["supersedes"] is None else "voided" if record["voided"] else "corrected"
        labels["action"] = f"{kind}.{verb}"
        if record["voided"] and verb != "voided":
            raise ValueError
    return labels
