"""A gauging's certificate: who gauged what, its state, and where it stands on the ledger."""

from collections.abc import Iterator
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from calculations.catalogue import METHODS
from measurements.access import Actor
from measurements.gauging.models import Gauging
from measurements.gauging.working import evidence_of
from measurements.inspection.certificates import figures
from measurements.language import in_english
from measurements.ledger.appending import log_event
from measurements.ledger.checking import check_records
from measurements.ledger.merkle import leaf_hash
from measurements.ledger.models import Checkpoint, Entry
from measurements.ledger.notes import PublicKey, encoded
from measurements.ledger.records import Recorded
from measurements.ledger.wording import EVENTS
from measurements.refusals import Conflict, Fault
from measurements.web.pdf import Document, file_name
from measurements.web.record_admin import property_facts

EVENTS["certificate.issued"] = gettext_lazy("A certificate of gauging %(reference)s was issued")


def can_be_issued(gauging: Gauging) -> bool:
    return gauging.voided or gauging.result is not None


@in_english()
def issue_certificate(*, actor: Actor, gauging: Gauging) -> tuple[bytes, str]:
    """The PDF and its file's name. Whoever may see a gauging may have its certificate."""
    if not can_be_issued(gauging):
        raise Conflict(Fault("", _("This gauging has no result yet. Ask again in a moment.")))
    content = certificate_of(gauging, actor).render(one_page=True)
    details = {"site": gauging.site.code, "reference": gauging.reference, "gauging": gauging.pk}
    log_event("certificate.issued", details, actor=actor)
    return content, file_name("gauging", gauging.site.code, gauging.reference, suffix=".pdf")


def certificate_of(gauging: Gauging, actor: Actor) -> Document:
    site, result = gauging.site, gauging.result
    footer = _(
        "Issued by %(user)s on %(time)s from the site's own records. It is not an approval by any authority."
    )
    document = Document(
        _("Gauging certificate %(reference)s") % {"reference": gauging.reference},
        subtitle=" · ".join(filter(None, (site.code, site.name, site.excise_number))),
        footer=footer % {"user": actor.username, "time": f"{site.local(timezone.now()):%Y-%m-%d %H:%M %Z}"},
    )
    entries = {_("Gauging"): _entry_of(gauging)}
    if result is not None:
        entries[_("Result")] = _entry_of(result)
    if check_records([gauging, *evidence_of([result] if result else [])]).faults:
        warning = _("DO NOT RELY ON THIS: the stored record differs from the ledger. Verify the records.")
        document.paragraph(warning, tone="bad")
        entries = {}
    if state := _state(gauging):
        document.paragraph(state, tone="bad")
    document.facts(((label, fact) for label, fact in _facts(gauging) if fact), across=2)
    document.facts((label, " ".join(text.split())) for label, text in _remarks(gauging) if text)
    if result is not None:
        figures.add(document, result)
    _add_place(document, {label: entry for label, entry in entries.items() if entry is not None})
    if gauging.state == "current":
        document.signatures([_("Gauger"), _("Witness")])
    return document


def _entry_of(row: Recorded) -> Entry | None:
    return Entry.objects.filter(kind=row.ledger_kind, record_id=row.pk).order_by("index").last()


def _state(gauging: Gauging) -> str:
    latest = gauging.versions()[-1]
    if latest.voided:
        state = _("VOIDED on %(day)s by %(user)s: %(reason)s. This gauging does not count.")
    elif latest != gauging:
        state = _("SUPERSEDED on %(day)s by %(user)s: %(reason)s. Record %(id)d stands in its place.")
    else:
        return ""
    return state % {
        "day": gauging.site.local(latest.recorded_at).date(),
        "user": latest.recorded_by.username,
        "reason": " ".join(latest.reason.split()).rstrip("."),
        "id": latest.pk,
    }


def _facts(gauging: Gauging) -> Iterator[tuple[Any, Any]]:
    vessel, product, method = gauging.vessel, gauging.product, METHODS[gauging.method]
    codes = (product.code, product.name, product.excise_code, product.cn_code)
    yield _("Taken"), gauging.site.local(gauging.taken_at)
    yield _("Recorded"), [gauging.site.local(gauging.recorded_at), _person(gauging.recorded_by)]
    yield _("Vessel"), " · ".join(filter(None, (vessel.code, vessel.name, vessel.get_kind_display())))
    yield _("Product"), " · ".join(filter(None, codes))
    yield _("Purpose"), gauging.get_purpose_display()
    yield _("Method"), method.label
    yield _("Witness"), gauging.witness or "—"
    yield _("Seal numbers"), gauging.seals or "—"
    yield _("Approved by"), gauging.approved_by and _person(gauging.approved_by)
    yield from property_facts(
        [each for each in method.options if each.name in gauging.options], gauging.options
    )


def _remarks(gauging: Gauging) -> Iterator[tuple[str, str]]:
    yield _("Note"), gauging.note
    if gauging.supersedes_id is not None and not gauging.voided:
        yield _("Corrects record %(id)d") % {"id": gauging.supersedes_id}, gauging.reason
    if gauging.result is not None:
        yield _("Recalculated"), gauging.result.reason


def _person(user: Any) -> str:
    return f"{user.full_name} ({user.username})" if user.full_name else str(user.username)


def _add_place(document: Document, entries: dict[str, Entry]) -> None:
    if not entries:
        return
    document.heading(_("Place in the ledger"))
    document.table(
        ["", _("Record"), _("Entry"), _("Appended"), _("Leaf hash (SHA-256, base64)")],
        [
            (label, entry.record_id, entry.index, entry.time, encoded(leaf_hash(bytes(entry.envelope))))
            for label, entry in entries.items()
        ],
        tight=True,
    )
    last = max(entry.index for entry in entries.values())
    checkpoint = Checkpoint.objects.filter(size__gt=last).order_by("size").first()
    if checkpoint is None:
        document.paragraph(_("No signed checkpoint covers this yet."), small=True)
        return
    covered = _(
        "Covered by the checkpoint of %(size)d entries, signed with the key %(key)s. "
        "The ledger is tamper-evident up to the last checkpoint held outside."
    )
    key = PublicKey.parse(checkpoint.key).fingerprint
    document.paragraph(covered % {"size": checkpoint.size, "key": key}, small=True)
