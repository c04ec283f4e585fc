"""A small warehouse, and a keeper who holds its key and writes ledgers and packs of their own.

Only `install` needs a database. The keeper's packs have every hash, signature and schedule in order.
"""

import json
import zipfile
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from io import BytesIO

from measurements.inspection.packs import layout
from measurements.inspection.packs.schedules import schedules_of
from measurements.inspection.packs.shelf import MALFORMED, Shelf
from measurements.inspection.packs.stock import statement_of
from measurements.ledger import canonical, notes
from measurements.ledger.checkpoints import keyring, sign_checkpoint
from measurements.ledger.merkle import Frontier, leaf_hash
from measurements.ledger.records import recorded_models
from measurements.sheets.attachments import attach_pdf
from measurements.stock.closing import close_period
from measurements.stock.movements.drafts import CasesDraft, LegDraft
from measurements.vessels.services import create_vessel
from tests import warehouse
from tests.measurements.inspection.packing import Pack, at, clock, gauge, move


def install(folder):
    """February and March are closed. March releases 100 L in bulk and 3.15 L in cases, and loses 20 L."""
    with clock("2026-01-05"):
        w1 = warehouse.build()
        create_vessel(actor=w1.manager, site="W1", code="V2", kind="tank", material="steel")
        attach_pdf(actor=w1.manager, owner=w1.calibrate(), name="c.pdf", stream=BytesIO(b"%PDF-1.4 c"))
    with clock("2026-02-21"):
        gauge(w1, "R", "V1", "1000", "2026-02-10", "receipt")
        move(w1, "M-1", "receipt", destinations=[LegDraft(gauging="R")])
        gauge(w1, "THEIRS", "X1", "70", "2026-02-11", "check", site="W2")
        gauge(w1, "FEBRUARY", "V1", "960", "2026-02-20", "stocktake")
    with clock("2026-03-01T12:00"):
        close_period(actor=w1.manager, site="W1", last_day=date(2026, 2, 28))
        visit = sign_checkpoint().note
    with clock("2026-03-11"):
        w1.gauge("G-1", purpose="check")
        cases = CasesDraft(10, 6, "1", "52.5")
        move(w1, "M-2", "bottling", sources=[LegDraft("V1")], cases=cases, moved_at=at("2026-03-06"))
        sold = {"cases": CasesDraft(1, 6, "1", "52.5"), "product": "NMS", "moved_at": at("2026-03-07")}
        move(w1, "M-3", "dispatch", dispatched_to="released", **sold)
        gauge(w1, "D", "V1", "200", "2026-03-10", "dispatch")
        move(w1, "M-4", "dispatch", sources=[LegDraft(gauging="D")], dispatched_to="released")
    with clock("2026-03-31"):
        gauge(w1, "MARCH", "V1", "657", "2026-03-30", "stocktake")
    with clock("2026-04-03"):
        close_period(actor=w1.manager, site="W1", last_day=date(2026, 3, 31))
        whole = Pack(folder, site=None)
        exported = {"all sites": whole.files, 1: Pack(folder, format=1).files, 2: Pack(folder).files}
    entries = [Entry(**json.loads(line)) for line in whole.lines]
    return Keeper(keyring().signer, visit, entries, exported)


@dataclass(eq=False)
class Entry:
    envelope: dict
    body: dict
    written: bytes | None = None
    """The body's bytes, where they are not to be canonical."""

    @property
    def record(self):
        return self.body["record"]

    def exact(self, index):
        body = self.written or canonical.encode(self.body)
        return canonical.encode(
            self.envelope | {"index": index, "body_sha256": sha256(body).hexdigest()}
        ), body


@dataclass
class Keeper:
    signer: notes.Signer
    visit: str
    """The checkpoint that the inspector took away on 1 March, which covers February's closing."""
    entries: list[Entry]
    exported: dict = field(repr=False)
    """The files of the server's own packs for March."""

    def __deepcopy__(self, memo):
        return Keeper(self.signer, self.visit, deepcopy(self.entries), deepcopy(self.exported))

    def find(self, kind, **values):
        """The last entry of this kind whose record has these values."""
        own = (each for each in reversed(self.entries) if each.envelope["kind"] == kind)
        return next(each for each in own if values.items() <= each.record.items())

    def index(self, entry):
        return self.entries.index(entry)

    def append(self, like, verb=None, *, time=None, **changes):
        """A new record, like that of the entry `like`, with labels that are true to it."""
        kind, time = like.envelope["kind"], time or self.entries[-1].envelope["time"]
        entry, model = deepcopy(like), recorded_models()[kind]
        stamps = dict.fromkeys(entry.record.keys() & {"recorded_at", "computed_at"}, time)
        entry.record.update({"id": 1000 + len(self.entries)} | stamps | changes)
        entry.body["action"] = f"{kind}.{verb}" if verb else like.body["action"]
        entry.envelope.update(action=entry.body["action"], id=entry.record["id"], time=time)
        entry.envelope.update(site=model.site_of(entry.record), day=entry.record.get(model.day_key))
        self.entries.append(entry)
        return entry

    def regauge(self, reference, like, verb="recorded", **changes):
        """A gauging and its result, with the readings and figures of the gauging called `like`."""
        stood = self.find("gauging", reference=reference)
        gauging = self.append(stood, verb, readings=self.find("gauging", reference=like).record["readings"])
        gauging.record.update(changes)
        named = {key: gauging.record[key] for key in ("reference", "day")}
        self.append(self.find("result", reference=like), gauging=gauging.record["id"], **named)

    def reopen(self):
        """Take March's closing off the ledger."""
        self.march = self.entries.pop()
        assert self.march.envelope["kind"] == "closing"

    def close(self, *, bookkeeping=2, time="2026-04-03T00:00:00.000000Z", **changes):
        """Close March again, with the statement that the records now give."""
        entry = self.append(self.march, time=time, **{"ledger_size": len(self.entries)} | changes)
        entry.record["statement"]["format"] = bookkeeping
        with self._shelf(self._lines(), layout.Scope("W1", "2026-03-01", "2026-03-31")) as shelf:
            entry.record["statement"] = statement_of(shelf, entry.record)
        return entry

    def checkpoint(self, size=None):
        tree = Frontier()
        for index, entry in enumerate(self.entries[:size]):
            tree.append(entry.exact(index)[0])
        return notes.sign(notes.TreeHead(self.signer.name, tree.size, tree.root()).text, self.signer)

    def pack(self, format=2, *, site="W1", withhold=(), show=(), hide=(), **stated):
        """March's files. The entries to `hide` each become a subtree of one leaf."""
        lines = self._lines(site, withhold, show, hide)
        files = {name: each for name, each in self.exported[2].items() if not name.startswith("schedules/")}
        files |= {layout.LEDGER: b"".join(lines), layout.CHECKPOINT: self.checkpoint().encode()}
        with self._shelf(lines, layout.Scope(site, "2026-03-01", "2026-03-31", format)) as shelf:
            for name, schedule in schedules_of(format).items():
                files[name] = self.exported[2][name]
                with suppress(*MALFORMED):
                    files[name] = b"".join(schedule.lines(shelf))
            if next(shelf.of_kind("attachment"), None) is None:
                files = {name: each for name, each in files.items() if not name.startswith("attachments/")}
        return self.sign(files, format=format, site=site, **stated)

    def sign(self, files, signer=None, **stated):
        signer = signer or self.signer
        files[layout.CHECKPOINT] = notes.sign(
            notes.split(files[layout.CHECKPOINT].decode())[0], signer
        ).encode()
        listed = {
            name: {"sha256": sha256(content).hexdigest(), "size": len(content)}
            for name, content in files.items()
            if not name.startswith(("manifest.", "attachments/"))
        }
        manifest = json.loads(files[layout.MANIFEST]) | {"key": signer.public.vkey, "files": listed} | stated
        files[layout.MANIFEST] = json.dumps(manifest).encode()
        files[layout.SIGNATURE] = notes.sign(layout.signed_text(files[layout.MANIFEST]), signer).encode()
        return files

    def _lines(self, site="W1", withhold=(), show=(), hide=()):
        lines = []
        for index, entry in enumerate(self.entries):
            (envelope, body), labels = entry.exact(index), entry.envelope
            due = site in (None, labels["site"]) or labels["kind"] == "product" or entry in show
            if entry in hide:
                subtree = {"subtree": notes.encoded(leaf_hash(envelope)), "start": index, "height": 0}
                lines.append(json.dumps(subtree).encode() + b"\n")
            else:
                lines.append(layout.entry_line(envelope, body if due and entry not in withhold else None))
        return lines

    def _shelf(self, lines, scope):
        shelf = Shelf(scope)
        for index, line in enumerate(lines):
            envelope, _, body = line[len(layout.ENVELOPE_MARK) : -2].partition(layout.BODY_MARK)
            if body:
                shelf.add(index, envelope, body)
        return closing(shelf)


def zipped(files):
    output = BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return output.getvalue()
