"""Writing an inspection pack. Memory stays flat: entries stream from the ledger through a temporary file."""

import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from hashlib import sha256
from io import BufferedWriter
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import orjson
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from measurements import progress
from measurements.access import Actor, Duty, require_all_sites
from measurements.inspection.packs import layout
from measurements.inspection.packs.archive import MOST_FILES
from measurements.inspection.packs.layout import Scope
from measurements.inspection.packs.report import Report
from measurements.inspection.packs.schedules import SCHEDULES, schedules_of
from measurements.inspection.packs.selecting import Selection
from measurements.inspection.packs.shelf import Shelf
from measurements.inspection.vouching.vouchers import for_a_pack
from measurements.language import in_english
from measurements.ledger import notes
from measurements.ledger.appending import log_event
from measurements.ledger.canonical import timestamp
from measurements.ledger.checkpoints import keyring, sign_checkpoint
from measurements.ledger.keys import Keyring
from measurements.ledger.notes import PublicKey, TreeHead
from measurements.ledger.wording import EVENTS
from measurements.refusals import Conflict, Fault, Refused
from measurements.sheets import storage
from measurements.sites.services import find_site
from measurements.web.pdf import file_name

EVENTS["pack.exported"] = gettext_lazy("An inspection pack for %(from)s to %(to)s was exported")

_EARLIEST = date(1900, 1, 1)
_PADDING = struct.pack("<HH", 0xD935, 4096) + bytes(4096)
"""A zip header's extra field for alignment, which readers skip. It gives a waiting caller hours of bytes."""


@dataclass(frozen=True)
class Exported:
    name: str
    """For its file."""
    checkpoint: TreeHead
    key: PublicKey


def usual_period(today: date) -> tuple[date, date]:
    """From the start of last month, which is the latest that can have been declared, until today."""
    return (today.replace(day=1) - timedelta(days=1)).replace(day=1), today


@in_english()
def check_request(*, actor: Actor, site: str | None, first_day: date, last_day: date) -> None:
    if site is None:
        require_all_sites(actor, Duty.INSPECT)
    else:
        find_site(actor, site, Duty.INSPECT)
    if first_day < _EARLIEST:
        raise Refused(Fault("from", _("A period cannot start before %(day)s.") % {"day": _EARLIEST}))
    if last_day < first_day:
        raise Refused(Fault("to", _("The period ends before it starts.")))


@in_english()
def export_pack(
    *,
    actor: Actor,
    site: str | None,
    first_day: date,
    last_day: date,
    output: IO[bytes],
    begun: Callable[[], object] | None = None,
    format: int = layout.FORMAT,
) -> Exported:
    """Write the pack of a site, or with None of all sites. Hand `output` on only if this returns.

    It signs a checkpoint, so it cannot be called inside a transaction. `begun` is called before the long
    work, when `output` holds some thousand bytes that will not change. `format` 1 is for programs that
    read no other.
    """
    check_request(actor=actor, site=site, first_day=first_day, last_day=last_day)
    if format not in layout.FORMATS:
        raise Refused(Fault("format", _("Use one of: %s.") % ", ".join(map(str, layout.FORMATS))))
    scope = Scope(site, first_day.isoformat(), last_day.isoformat(), format)
    stated = {"format": format, "site": site, "from": scope.first_day, "to": scope.last_day}
    checkpoint, ring = _checkpoint_and_its_key()
    head, now = TreeHead.unverified(checkpoint), timezone.now()
    try:
        with closing(Shelf(scope)) as shelf, ZipFile(output, "w") as zipped:
            first = _write(zipped, layout.CHECKPOINT, [checkpoint.encode()], now, padded=begun is not None)
            if begun:
                begun()
            selection = Selection(shelf, head.size)
            progress.reached(progress.Stage.REPORTING)
            contents = {
                layout.REPORT: [Report(shelf, head, ring.public, actor.username, now).render()],
                **{name: schedule.lines(shelf) for name, schedule in schedules_of(format).items()},
                layout.LEDGER: selection.lines(),
            }
            closings = (each.index for each in shelf.in_period("closing"))
            if format > 1 and (vouchers := for_a_pack(closings, head.size)):
                contents[layout.VOUCHERS] = [orjson.dumps({"vouchers": vouchers}, option=orjson.OPT_INDENT_2)]
            files = {name: _write(zipped, name, pieces, now) for name, pieces in contents.items()}
            files[layout.CHECKPOINT] = first
            for name, digest in _attachments(shelf):
                # Stored as they are, so that no file of a user's can make the pack look like a zip bomb.
                _write(zipped, name, storage.content(digest), now, ZIP_STORED)
            signing = {
                "key": ring.public.vkey,
                "handovers": ring.handovers,
                "files": files,
                "bookkeeping": shelf.bookkeeping,
            }
            exported = {"exported_at": timestamp(now), "exported_by": actor.username}
            manifest = orjson.dumps(stated | exported | signing, option=orjson.OPT_INDENT_2) + b"\n"
            _write(zipped, layout.MANIFEST, [manifest], now)
            _write(
                zipped,
                layout.SIGNATURE,
                [notes.sign(layout.signed_text(manifest), ring.signer).encode()],
                now,
            )
    except storage.DamagedFile as damage:
        raise Conflict(Fault("", str(damage))) from None
    except (OSError, sqlite3.OperationalError) as error:
        raise Conflict(Fault("", _("The pack could not be written: %(why)s.") % {"why": error})) from None
    details = {"checkpoint_size": head.size, "manifest_sha256": sha256(manifest).hexdigest()}
    log_event("pack.exported", stated | details, actor=actor)
    return Exported(pack_name(site, first_day, last_day), head, ring.public)


def pack_name(site: str | None, first_day: date, last_day: date) -> str:
    return file_name("pack", site or "all-sites", first_day, last_day, suffix=".zip")


def _checkpoint_and_its_key() -> tuple[str, Keyring]:
    checkpoint, ring = sign_checkpoint(), keyring()
    if checkpoint.key != ring.public.vkey:
        raise Conflict(Fault("", _("The signing key has just been replaced. Export the pack again.")))
    return checkpoint.note, ring


def _attachments(shelf: Shelf) -> Iterator[tuple[str, str]]:
    written = set()
    for attachment in shelf.of_kind("attachment"):
        if (name := layout.attachment_path(attachment.record)) not in written:
            written.add(name)
            if len(written) > MOST_FILES - 100:
                raise Conflict(
                    Fault("", _("That is more attached files than a pack holds. Export less at once."))
                )
            yield name, attachment.record["sha256"]


def _write(
    zipped: ZipFile,
    name: str,
    pieces: Iterable[bytes],
    now: datetime,
    compression: int = ZIP_DEFLATED,
    *,
    padded: bool = False,
) -> dict[str, Any]:
    member = ZipInfo(name, now.timetuple()[:6])
    member.compress_type, member.external_attr = compression, 0o644 << 16
    member.extra = _PADDING if padded else b""
    digest, size = sha256(), 0
    large = name == layout.LEDGER or name in SCHEDULES
    with BufferedWriter(zipped.open(member, "w", force_zip64=large), 256 * 1024) as file:
        for piece in pieces:
            digest.update(piece)
            size += file.write(piece)
    if padded:
        # The zip's directory needs none.
        member.extra = b""
    return {"sha256": digest.hexdigest(), "size": size}
