"""One pass over a pack's ledger: the tree, the unbroken run, and each body against its envelope."""

import base64
import re
from hashlib import sha256
from typing import IO

import orjson
from django.utils.translation import gettext as _

from measurements.inspection.packs.archive import LONGEST_LINE, Unreadable
from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import BODY_MARK, ENVELOPE_MARK, LEDGER, Record
from measurements.inspection.packs.shelf import MALFORMED, Shelf, Shown, describe
from measurements.ledger.appending import EVENT
from measurements.ledger.merkle import HASH_SIZE, Frontier, leaf_hash, node_hash
from measurements.ledger.notes import TreeHead
from measurements.ledger.records import recorded_models

_ENTRY_FORMATS = (1,)
_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}\.[0-9]{6}Z")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


class Walk:
    """Puts what is shown on `shelf`. `held_size` is the size of the inspector's own checkpoint."""

    def __init__(self, shelf: Shelf, head: TreeHead, held_size: int | None, findings: Findings) -> None:
        self._shelf, self._head, self._held_size, self._findings = shelf, head, held_size, findings
        self._scope = shelf.scope
        self._tree: Frontier | None = Frontier()
        """None once a leaf is missing or out of place."""
        self._next = 0
        self._time = ""
        self._in_run = True
        """Whether a gap or a withheld body now leaves something of the period unaccounted for."""
        self._products: set[int] = set()
        self.root_at_held_size = Frontier().root() if held_size == 0 else None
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
        if self._scope.site is None or self._time >= self._scope.opening:
            message = _("Entries %(first)d to %(last)d are hidden in a hash, though they may be in scope.")
            self._findings.fault(message, first=start, last=start + (1 << height) - 1)
        self._in_run = False
        self._grow(node, start, height)

    def _entry(self, exact: bytes, body: bytes | None) -> None:
        envelope = orjson.loads(exact)
        index, time, day = envelope["index"], envelope["time"], envelope["day"]
        if not _TIME.fullmatch(time) or not (day is None or _DAY.fullmatch(day)):
            raise ValueError
        if envelope["format"] not in _ENTRY_FORMATS:
            message = _("%(entry)s is in a format that needs a newer release of Alcoserver.")
            self._findings.fault(message, entry=describe(envelope))
        self._grow(leaf_hash(exact), index, 0)
        self._findings.counts["envelopes"] += 1
        if time < self._time:
            self._findings.fault(_("%(entry)s is dated before the one before it."), entry=describe(envelope))
        if not self._in_run and self._time < self._scope.opening <= time:
            self._late_start(index)
        self._time, self._in_run = time, True
        if body is not None:
            self._body(self._shelf.add(index, exact, body), sha256(body).hexdigest())
        elif self._scope.must_show(envelope) or (
            envelope["kind"] == "product" and envelope["id"] in self._products
        ):
            message = _("%(entry)s is in scope, but its record was left out.")
            self._findings.fault(message, entry=describe(envelope))

    def _body(self, shown: Shown, digest: str) -> None:
        self._findings.counts["records"] += 1
        envelope = shown.envelope
        if envelope["kind"] == "product":
            self._products.add(envelope["id"])
        if digest != envelope["body_sha256"]:
            self._findings.fault(_("%(entry)s was altered: it does not match its hash."), entry=shown)
            return
        for label, due in _labels(shown).items():
            if envelope[label] != due:
                message = _(
                    "%(entry)s is labelled with the %(label)s %(found)s, but its record says %(due)s."
                )
                self._findings.fault(message, entry=shown, label=label, found=envelope[label], due=due)

    def _grow(self, node: bytes, start: int, height: int) -> None:
        if type(start) is not int:
            raise TypeError
        if start != self._next:
            self._tree = None
            if start > self._next:
                self._missing(start)
            else:
                self._findings.fault(_("Entry %(index)d is repeated or out of order."), index=start)
        self._next = max(self._next, start + (1 << height))
        if (tree := self._tree) is not None:
            siblings = tree.size >> height
            while siblings & 1:
                node = node_hash(tree.hashes.pop(), node)
                siblings >>= 1
            tree.hashes.append(node)
            tree.size = self._next
            if tree.size == self._held_size:
                self.root_at_held_size = tree.root()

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
        elif self._tree is not None:
            self.reached_the_root = self._tree.root() == self._head.root
            if not self.reached_the_root:
                message = _(
                    "The entries do not give the checkpoint's root: an envelope or a hash was altered."
                )
                self._findings.fault(message)


def _labels(shown: Shown) -> Record:
    """What the envelope of this body must say."""
    action, record = shown.body["action"], shown.record
    if shown.envelope["kind"] == EVENT:
        return {"action": action, "id": None, "day": None, "site": record.get("site")}
    labels = {"action": action, "kind": action.rpartition(".")[0], "id": record["id"]}
    if (model := recorded_models().get(labels["kind"])) is not None:
        labels |= {
            "site": model.site_of(dict(record)),
            "day": record[model.day_key] if model.day_key else None,
        }
    return labels
