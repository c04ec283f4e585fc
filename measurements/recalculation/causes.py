"""Why a gauging came out otherwise: what differs between the inputs that two results carry."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

from django.utils.translation import gettext_lazy as _

from measurements.instruments.models import Calibration
from measurements.ledger.records import Record
from measurements.vessels.models import CapacityTable

LABELS = {
    "calibration": _("Calibration"),
    "capacity_table": _("Capacity table"),
    "method_version": _("Method version"),
    "rules": _("Rounding rules"),
    "temperature_scale": _("Temperature scale"),
    "instrument": _("Instrument"),
    "vessel": _("Vessel"),
    "product": _("Product"),
    "unexplained": _("The stored result does not follow from its own inputs: run “verify”"),
}


class Cause(TypedDict):
    code: str
    subject: str
    """The instrument or the property concerned, where there is one."""
    before: str
    after: str


def causes(old: Record, new: Record) -> list[Cause]:
    """Each side has the `inputs` and the `method_version` of a result. Certificates are given by id."""
    pairs = _pairs(old["inputs"], new["inputs"])
    found = [
        Cause(code=code, subject=subject, before=_text(before), after=_text(after))
        for code, subject, before, after in (
            *pairs,
            ("method_version", "", old["method_version"], new["method_version"]),
        )
        if before != after
    ]
    return found or [Cause(code="unexplained", subject="", before="", after="")]


def _pairs(old: Record, new: Record) -> Iterator[tuple[str, str, Any, Any]]:
    earlier = {part["id"]: part for part in old["instruments"]}
    for part in new["instruments"]:
        was = earlier.get(part["id"], part)
        if was != part:
            yield "calibration", part["code"], was["calibration"], part["calibration"]
            # A new certificate starts the count of uses afresh, which is no cause of its own.
            own = (
                ("withdrawn", "earlier_uses") if was["calibration"] == part["calibration"] else ("withdrawn",)
            )
            yield from _settings("instrument", f"{part['code']} ", was, part, own)
    if old["vessel"] != new["vessel"]:
        yield "capacity_table", "", old["vessel"]["capacity_table"], new["vessel"]["capacity_table"]
        yield from _settings("vessel", "", old["vessel"], new["vessel"], ("material",))
    if old["product"] != new["product"]:
        yield from _settings("product", "", old["product"], new["product"], ("family",))
    if old["rules"] != new["rules"]:
        amended = old["rules"]["name"] == new["rules"]["name"]
        yield "rules", "", old["rules"]["name"], new["rules"]["name"] + (" (amended)" if amended else "")
    yield "temperature_scale", "", old["temperature_scale"], new["temperature_scale"]


def _settings(
    code: str, prefix: str, old: Record, new: Record, own: Sequence[str]
) -> Iterator[tuple[str, str, Any, Any]]:
    for name in own:
        yield code, prefix + name, old[name], new[name]
    for name in {**old["properties"], **new["properties"]}:
        yield code, prefix + name, old["properties"].get(name), new["properties"].get(name)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def name_certificates(found: Sequence[Cause]) -> None:
    """Put each certificate's number before its id. A corrected one may well keep its number."""
    for model in (Calibration, CapacityTable):
        concerned = [cause for cause in found if cause["code"] == model.ledger_kind]
        ids = {int(pk) for cause in concerned for pk in (cause["before"], cause["after"]) if pk}
        numbers = model.objects.filter(pk__in=ids).values_list("pk", "certificate")
        names = {str(pk): f"{number} (#{pk})" for pk, number in numbers}
        for cause in concerned:
            cause["before"], cause["after"] = names.get(cause["before"], ""), names.get(cause["after"], "")


def in_words(cause: Mapping[str, str]) -> str:
    subject = f"{LABELS[cause['code']]} {cause['subject']}".rstrip()
    if cause["code"] == "unexplained":
        return subject
    return f"{subject}: {cause['before'] or _('none')} → {cause['after'] or _('none')}"
