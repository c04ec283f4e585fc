"""`vouchers.json`: what outsiders have said of a pack's ledger. Only the trusted ones count."""

import base64
from collections.abc import Iterator
from operator import attrgetter

import orjson
from django.utils.translation import gettext as _

from measurements.inspection.packs import layout
from measurements.inspection.packs.archive import Archive
from measurements.inspection.packs.findings import Closed, Findings, Vouched
from measurements.inspection.packs.history import History
from measurements.inspection.packs.kept import Held
from measurements.inspection.packs.shelf import MALFORMED
from measurements.ledger.notes import NoteError, TreeHead
from measurements.ledger.stamps import Stamp, StampError

TIME_STAMP, COSIGNATURE = "time_stamp", "cosignature"

_LONGEST = 64 * 1024**2
_TRUSTED_BY = {TIME_STAMP: "--stamp-root", COSIGNATURE: "--witness"}


def check_vouchers(
    archive: Archive, head: TreeHead, history: History, held: Held, findings: Findings
) -> None:
    try:
        listed = orjson.loads(archive.read(layout.VOUCHERS, _LONGEST))["vouchers"]
        vouchers = [(each["kind"], each["checkpoint"], each["proof"]) for each in listed]
        if not all(isinstance(part, str) for voucher in vouchers for part in voucher):
            raise TypeError
    except MALFORMED:
        findings.fault(_("%(name)s is malformed."), name=layout.VOUCHERS)
        return
    for number, (kind, note, proof) in enumerate(vouchers, 1):
        if kind not in _TRUSTED_BY:
            continue
        try:
            own = TreeHead.unverified(note)
            # A witness keeps one history for each origin, so under another origin it would cosign a second.
            if own.origin != head.origin or not history.includes(own):
                raise NoteError(_("Its checkpoint is not of this ledger."))
            found = list((_stamped if kind == TIME_STAMP else _cosigned)(note, own.size, proof, held))
        except (NoteError, StampError) as error:
            message = _("Voucher %(number)d in %(name)s is false. %(why)s")
            findings.fault(message, number=number, name=layout.VOUCHERS, why=error)
        else:
            findings.vouched += found
            findings.counts[f"untrusted_{kind}"] += not found


def _stamped(note: str, size: int, proof: str, held: Held) -> Iterator[Vouched]:
    try:
        reply = base64.b64decode(proof, validate=True)
    except ValueError:
        raise StampError(_("It is not base64.")) from None
    stamp = Stamp(reply, note.encode())
    if held.stamp_roots and (name := stamp.signer(held.stamp_roots)) is not None:
        yield Vouched(stamp.time, size, TIME_STAMP, name)


def _cosigned(note: str, size: int, proof: str, held: Held) -> Iterator[Vouched]:
    for key in held.witnesses:
        if found := key.cosigned(note, proof):
            yield Vouched(found[0], size, COSIGNATURE, key.name)


def outside_proof(closed: Closed, findings: Findings) -> Iterator[str]:
    """For the verdict, under a statement. Only a witness rules out a second ledger, so each kind is told."""
    covering = sorted((each for each in findings.vouched if each.size > closed.entry), key=attrgetter("time"))
    if not covering:
        yield "  No outside proof of this closing was established."
        return
    yield f"  Earliest outside proof of this closing: {_said(covering[0])}."
    if other := next((each for each in covering if each.kind != covering[0].kind), None):
        yield f"  Also: {_said(other)}."


def outside_coverage(findings: Findings, held: Held) -> Iterator[str]:
    """For the verdict: how far outsiders' word reaches, and which of it was not counted."""
    if findings.vouched and findings.checkpoint:
        last = min(findings.vouched, key=lambda each: (-each.size, each.time))
        size = findings.checkpoint.size
        yield f"Outside proof covers the first {last.size} of {size} entries: {_said(last)}."
    for kind, given, plural, trusted in (
        (TIME_STAMP, held.stamp_roots, "Time stamps", "root certificate"),
        (COSIGNATURE, held.witnesses, "Witnesses' signatures", "witness's key"),
    ):
        untrusted, flag = findings.counts[f"untrusted_{kind}"], _TRUSTED_BY[kind]
        if untrusted and given:
            yield f"{plural} not counted, because they lead to no {trusted} that you gave: {untrusted}."
        elif untrusted:
            yield f"{plural} not counted, because you gave no {trusted}: {untrusted}. Give {flag}."
        elif given and all(each.kind != kind for each in findings.vouched):
            yield f"You gave {flag}, but the pack holds no {plural.lower()}."
    cosigners = {each.name for each in findings.vouched if each.kind == COSIGNATURE}
    if cosigners and (silent := sorted({key.name for key in held.witnesses} - cosigners)):
        yield f"Witnesses of yours that have signed nothing in the pack: {', '.join(silent)}."


def _said(vouched: Vouched) -> str:
    who = "time-stamped by" if vouched.kind == TIME_STAMP else "cosigned by the witness"
    return f"{vouched.time:%Y-%m-%d %H:%M:%S} UTC, {who} {vouched.name}"
