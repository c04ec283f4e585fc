"""The vouchers that were kept: which of them cover some entries, and whether each is what it seems."""

import base64
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from cryptography import x509
from django.utils.translation import gettext as _

from measurements.inspection.findings import Finding, Problem
from measurements.inspection.models import Voucher
from measurements.inspection.vouching.outsiders import Authority, configured, name_of, trusted_roots
from measurements.ledger.cosignatures import WitnessKey
from measurements.ledger.models import Checkpoint
from measurements.ledger.stamps import Stamp, StampError


def earliest(sizes: Iterable[int], *, up_to: int | None = None) -> list[Voucher]:
    """Each outsider's first voucher that covers each of these numbers of entries, oldest first."""
    wanted = sorted(set(sizes), reverse=True)
    if not wanted:
        return []
    found = Voucher.objects.filter(checkpoint__size__gte=wanted[-1]).order_by("checkpoint_id")
    if up_to is not None:
        found = found.filter(checkpoint__size__lte=up_to)
    uncovered: dict[str, list[int]] = defaultdict(wanted.copy)
    chosen = set()
    for pk, service, size in found.values_list("pk", "service", "checkpoint__size"):
        while uncovered[service] and uncovered[service][-1] <= size:
            uncovered[service].pop()
            chosen.add(pk)
    return list(
        Voucher.objects.filter(pk__in=chosen).select_related("checkpoint").order_by("vouched_at", "pk")
    )


def for_a_pack(closings: Iterable[int], size: int) -> list[dict[str, str]]:
    """Each outsider's first voucher after each of these entries, and its last within `size` entries."""
    within = Voucher.objects.filter(checkpoint__size__lte=size).select_related("checkpoint")
    last = within.order_by("service", "-checkpoint_id").distinct("service")
    chosen = dict.fromkeys([*earliest((index + 1 for index in closings), up_to=size), *last])
    return [{"kind": each.kind, "checkpoint": each.checkpoint.note, "proof": each.proof} for each in chosen]


def false_vouchers() -> Iterator[Finding]:
    """A stamp is held against the roots while its authority is in the settings."""
    authorities = {each.service for each in configured() if isinstance(each, Authority)}
    roots: Sequence[x509.Certificate] = ()
    try:
        roots = trusted_roots() if authorities else ()
    except StampError as error:
        yield Finding(Problem.UNCHECKED, str(error))
    for voucher in Voucher.objects.prefetch_related("checkpoint").order_by("pk").iterator(200):
        try:
            if _stated_time(voucher, roots if voucher.service in authorities else ()) == voucher.vouched_at:
                continue
            why = _("It is listed with another time than it states.")
        except Checkpoint.DoesNotExist:
            why = _("Its checkpoint is gone.")
        except ValueError as error:
            why = str(error)
        names = {"id": voucher.pk, "name": name_of(voucher.service), "why": why}
        yield Finding(Problem.CHECKPOINT, _("The voucher #%(id)d of %(name)s: %(why)s") % names)


def _stated_time(voucher: Voucher, roots: Sequence[x509.Certificate]) -> datetime:
    note = voucher.checkpoint.note
    if voucher.kind == Voucher.Kind.COSIGNATURE:
        found = WitnessKey.parse(voucher.service).cosigned(note, voucher.proof)
        if found is None:
            raise ValueError(_("It is not signed by that witness."))
        return found[0]
    stamp = Stamp(base64.b64decode(voucher.proof), note.encode())
    if roots and stamp.signer(roots) is None:
        raise ValueError(_("Its signature does not lead to a certificate in ALCOSERVER_TIME_STAMP_ROOTS."))
    return stamp.time
