"""What the pages of checkpoints show of those who vouch for them."""

import base64

from django.http import Http404, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from measurements.inspection.models import Voucher
from measurements.inspection.vouching import rounds, vouchers
from measurements.inspection.vouching.outsiders import configured, name_of
from measurements.ledger.models import Checkpoint
from measurements.web.cells import Badge, Link, admin_url, link_to
from measurements.web.downloads import download
from measurements.web.listing import Column, Table, plain


def _state(standing: rounds.Standing) -> Badge:
    if standing.troubled:
        return Badge(_("Stopped"), "bad")
    return Badge(_("Waiting"), "warn") if standing.wanted else Badge(_("Up to date"), "good")


def _file_link(voucher: Voucher) -> Link:
    url = admin_url(Checkpoint, "download", voucher.checkpoint_id)
    return Link(voucher.get_kind_display(), f"{url}?voucher={voucher.pk}")


def services_tables() -> list[Table]:
    columns = (
        plain(_("Service"), "name"),
        Column(_("State"), _state),
        Column(_("Last vouched"), lambda each: each.last and each.last.vouched_at),
        Column(_("Next attempt"), lambda each: each.attempt and each.attempt.due_at),
        plain(_("Last answer"), "error"),
    )
    found = rounds.standings()
    return [Table(_("Outside services"), columns, found)] if found else []


def vouchers_tables(checkpoint: Checkpoint) -> list[Table]:
    in_use = {each.service for each in configured()}

    def service(voucher: Voucher) -> str:
        name = name_of(voucher.service)
        return name if voucher.service in in_use else _("%(name)s (no longer in use)") % {"name": name}

    columns = (
        Column(_("Service"), service),
        plain(_("Time"), "vouched_at"),
        Column(_("Entries covered"), lambda voucher: link_to(voucher.checkpoint)),
        Column(_("File"), _file_link),
    )
    found = vouchers.earliest([checkpoint.size])
    return [Table(_("Who vouches for it"), columns, found)] if found else []


def voucher_file(checkpoint: Checkpoint, asked: str) -> HttpResponseBase:
    voucher = next((each for each in checkpoint.vouchers.all() if str(each.pk) == asked), None)
    if voucher is None:
        raise Http404
    name = f"checkpoint-{checkpoint.size}"
    if voucher.kind == Voucher.Kind.TIME_STAMP:
        return download(f"{name}.tsr", [base64.b64decode(voucher.proof)], "application/timestamp-reply")
    cosigned = checkpoint.note + voucher.proof
    return download(f"{name}-cosigned.txt", [cosigned.encode()], "text/plain; charset=utf-8")
