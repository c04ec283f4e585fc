"""Checking a pack with nothing but the pack: no database, no network, no data folder."""

import csv
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import orjson
from django.utils.translation import gettext as _

from measurements.inspection.packs import layout
from measurements.inspection.packs.archive import LONGEST_LINE, Archive, Unreadable, open_archive
from measurements.inspection.packs.closings import check_stock
from measurements.inspection.packs.findings import Findings, TooManyFaults, printable
from measurements.inspection.packs.history import History
from measurements.inspection.packs.kept import Held, check_taken_on, compare, open_checkpoints
from measurements.inspection.packs.layout import Scope
from measurements.inspection.packs.replaying import replay_results
from measurements.inspection.packs.schedules import Schedule, schedules_of
from measurements.inspection.packs.shelf import MALFORMED, Shelf
from measurements.inspection.packs.site_records import add_findings
from measurements.inspection.packs.visits import check_visits
from measurements.inspection.packs.vouchers import check_vouchers
from measurements.inspection.packs.walking import Walk
from measurements.ledger import notes
from measurements.ledger.notes import NoteError, PublicKey, TreeHead, Trust
from measurements.stock.bookkeeping.terms import VERSION

__all__ = ["Held", "verify_pack"]

_LONGEST_MANIFEST = 1024**2
_LISTED = {layout.CHECKPOINT, layout.LEDGER, layout.REPORT}


@dataclass(frozen=True)
class _Manifest:
    scope: Scope
    key: PublicKey
    handovers: list[str]
    files: dict[str, tuple[int, str]]
    bookkeeping: int


def verify_pack(path: Path, held: Held) -> Findings:
    findings = Findings()
    try:
        with open_archive(path) as archive:
            _verify(archive, held, findings)
    except Unreadable as error:
        findings.faults.append(printable(str(error)))
    except TooManyFaults:
        findings.faults.append(_("The check was stopped here."))
    except (sqlite3.OperationalError, OSError) as error:
        message = _("The check needs temporary space as large as the unpacked pack: %(why)s. Set TMPDIR.")
        findings.faults.append(message % {"why": error})
    return findings


def _verify(archive: Archive, held: Held, findings: Findings) -> None:
    exact = archive.read(layout.MANIFEST, _LONGEST_MANIFEST)
    manifest = _read_manifest(exact)
    findings.scope, findings.key = manifest.scope, manifest.key
    _check_sizes(archive, manifest)
    head, trust = _check_signatures(archive, exact, manifest, held, findings)
    findings.checkpoint = head
    kept = open_checkpoints(held, trust, findings)
    with closing(Shelf(manifest.scope, manifest.bookkeeping)) as shelf, TemporaryFile() as hashes:
        history = History(hashes)
        walk = Walk(shelf, head, kept[-1].size if kept else None, findings, history)
        with archive.open(layout.LEDGER) as stream:
            walk.read(stream)
        if walk.reached_the_root:
            for own in kept:
                compare(own, head, history, held, findings)
            if layout.VOUCHERS in manifest.files:
                check_vouchers(archive, head, history, held, findings)
        if newest := findings.agreeing_checkpoint:
            findings.counts["covered"] = shelf.count_below(newest.size)
        if kept and held.taken_on:
            check_taken_on(held.taken_on, walk.last_covered, walk.first_beyond, findings)
        attached: set[str] = set()
        try:
            _check_links(shelf, findings)
            attached = _check_attachments(archive, shelf, findings)
            replay_results(shelf, findings)
            check_stock(shelf, findings)
            check_visits(shelf, findings)
            for name, schedule in schedules_of(manifest.scope.format).items():
                with archive.open(name) as stream:
                    _check_schedule(name, schedule, stream, shelf, findings)
        except MALFORMED:
            findings.fault(_("A record is malformed, so the pack could not be checked to its end."))
        add_findings(shelf, findings)
    for name, (_size, digest) in manifest.files.items():
        if archive.sha256(name) != digest:
            findings.fault(_("%(name)s was changed: it does not match its hash in the manifest."), name=name)
    for name in sorted(
        archive.sizes.keys() - {layout.MANIFEST, layout.SIGNATURE} - manifest.files.keys() - attached
    ):
        findings.fault(_("%(name)s does not belong to the pack: nothing signed names it."), name=name)


def _read_manifest(exact: bytes) -> _Manifest:
    try:
        stated = orjson.loads(exact)
        if stated["format"] not in layout.FORMATS:
            message = _("It is in format %(format)s, and this release reads formats up to %(known)d.")
            raise Unreadable(message % {"format": stated["format"], "known": layout.FORMAT})
        if (bookkeeping := stated.get("bookkeeping", 1)) not in range(1, VERSION + 1):
            raise Unreadable(_("Its movements are valued by rules that need a newer release of Alcoserver."))
        days = [date.fromisoformat(stated[end]).isoformat() for end in ("from", "to")]
        scope = Scope(stated["site"], days[0], days[1], int(stated["format"]))
        files = {name: (int(file["size"]), file["sha256"]) for name, file in stated["files"].items()}
        texts = [scope.opening, "" if scope.site is None else scope.site, *stated["handovers"]]
        listed = _LISTED.union(schedules_of(scope.format))
        if scope.format > 1:
            listed |= files.keys() & {layout.VOUCHERS}
        if files.keys() != listed or days != sorted(days) or not all(isinstance(t, str) for t in texts):
            raise ValueError
        key = PublicKey.parse(stated["key"])
        return _Manifest(scope, key, stated["handovers"], files, bookkeeping)
    except MALFORMED:
        raise Unreadable(_("%(name)s is malformed.") % {"name": layout.MANIFEST}) from None


def _check_sizes(archive: Archive, manifest: _Manifest) -> None:
    """A file that differs a little is read, to name what differs. One that has swollen is not."""
    for name, (size, _digest) in manifest.files.items():
        if name not in archive.sizes:
            raise Unreadable(_("%(name)s is missing from the pack.") % {"name": name})
        if archive.sizes[name] > size + LONGEST_LINE:
            message = _("%(name)s is oversized: it has %(found)s bytes, and the manifest says %(size)s.")
            raise Unreadable(
                message % {"name": name, "found": f"{archive.sizes[name]:,}", "size": f"{size:,}"}
            )


def _check_signatures(
    archive: Archive, exact: bytes, manifest: _Manifest, held: Held, findings: Findings
) -> tuple[TreeHead, Trust]:
    checkpoint, signature = (
        archive.read(name, notes.LONGEST_NOTE).decode(errors="replace")
        for name in (layout.CHECKPOINT, layout.SIGNATURE)
    )
    key, name = manifest.key, layout.MANIFEST
    try:
        trust = Trust.of(held.keys or [key], manifest.handovers)
        name = layout.CHECKPOINT
        head = TreeHead.unverified(checkpoint)
    except NoteError as error:
        raise Unreadable(f"{name}: {error}") from None
    sound = len(findings.faults)
    if key not in trust.keys:
        message = _(
            "The pack is signed with a foreign key, %(key)s: not one that you gave, nor its successor."
        )
        findings.fault(message, key=key.fingerprint)
    try:
        Trust({key: trust.keys.get(key)}).open(checkpoint)
    except NoteError as error:
        findings.fault(f"{layout.CHECKPOINT}: {error}")
    try:
        if not key.signed(signature):
            findings.fault(_("%(name)s holds no signature by the pack's key."), name=layout.SIGNATURE)
        elif notes.split(signature)[0] != layout.signed_text(exact):
            findings.fault(_("%(name)s was changed after it was signed."), name=layout.MANIFEST)
    except NoteError as error:
        findings.fault(f"{layout.SIGNATURE}: {error}")
    findings.key_is_trusted = bool(held.keys) and len(findings.faults) == sound
    return head, trust


def _check_links(shelf: Shelf, findings: Findings) -> None:
    site = shelf.scope.site
    if shelf.scope.format > 1 and site not in (
        None,
        *(each.record["code"] for each in shelf.of_kind("site")),
    ):
        findings.fault(_("The ledger has no site %(site)s."), site=site)
    for kind, pk, dependant in shelf.unmet_needs():
        findings.fault(
            _("%(entry)s depends on %(kind)s %(id)s, which was left out."), entry=dependant, kind=kind, id=pk
        )
    for kind, pk in shelf.repeated():
        findings.fault(_("The ledger records or supersedes %(kind)s %(id)s twice."), kind=kind, id=pk)
    for version in shelf.out_of_line():
        message = _("%(entry)s is not the next version of the record that it supersedes, or is named after.")
        findings.fault(message, entry=version)


def _check_attachments(archive: Archive, shelf: Shelf, findings: Findings) -> set[str]:
    """Returns the files that the records name."""
    named = set()
    for attachment in shelf.of_kind("attachment"):
        record, name = attachment.record, layout.attachment_path(attachment.record)
        if name not in archive.sizes:
            findings.fault(_("The file of %(entry)s is missing: %(name)s."), entry=attachment, name=name)
            continue
        named.add(name)
        if archive.sizes[name] != record["size"] or archive.sha256(name) != record["sha256"]:
            findings.fault(_("The file of %(entry)s was changed: %(name)s."), entry=attachment, name=name)
    findings.counts["attachments"] = len(named)
    return named


def _check_schedule(
    name: str, schedule: Schedule, stream: IO[bytes], shelf: Shelf, findings: Findings
) -> None:
    """Names the first difference. After a row that is dropped or added, every other would differ too."""
    number = 0
    for number, due in enumerate(schedule.lines(shelf), 1):
        if (found := stream.read(len(due))) != due:
            message = _("%(name)s disagrees with the records in row %(row)d: %(difference)s.")
            difference = _difference(schedule.headings, found + stream.readline(len(due)), due)
            findings.fault(message, name=name, row=number, difference=difference)
            return
    if stream.read(1):
        findings.fault(_("%(name)s goes on after row %(row)d, where the records end."), name=name, row=number)


def _difference(headings: Sequence[str], found: bytes, due: bytes) -> str:
    try:
        cells, due_cells = (
            next(csv.reader(row.decode(errors="replace").splitlines(keepends=True)), [])
            for row in (found, due)
        )
    except csv.Error:
        return _("it is not CSV")
    row = ", ".join(due_cells[:4])
    if not cells:
        return _("the row “%(row)s…” is missing") % {"row": row}
    for heading, cell, due_cell in zip_longest(headings, cells, due_cells, fillvalue=""):
        if cell != due_cell:
            names = {"column": heading, "found": cell[:80], "due": due_cell[:80], "row": row}
            return _("%(column)s is “%(found)s”, where the records give “%(due)s” (%(row)s)") % names
    return _("it is quoted or ended in another way")
