"""That an id and a code always mean the same register.

A result is computed for the ids that its gauging names, and the book goes by the codes beside them.
"""

from typing import Any

from django.utils.translation import gettext as _

from measurements.inspection.packs.findings import Findings
from measurements.inspection.packs.layout import REGISTERS
from measurements.inspection.packs.shelf import Shown

_CODED = (*REGISTERS, "allowance")
_KEYS = [(kind, f"{kind}_id") for kind in REGISTERS]


class Codes:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._names: dict[tuple[str, int], tuple[str | None, str]] = {}
        self._ids: dict[tuple[str, str | None, str], int] = {}
        self._families: dict[int, str] = {}

    def check(self, shown: Shown) -> None:
        kind, record = shown.envelope["kind"], shown.record
        if kind in _CODED:
            self._named(shown, kind, record["id"], record["code"])
        if (
            kind == "product"
            and self._families.setdefault(record["id"], record["family"]) != record["family"]
        ):
            message = _("%(entry)s changes a product's family, and so what its stock is counted in.")
            self._findings.fault(message, entry=shown)
        if kind == "gauging" and None in (record["vessel_id"], record["product_id"]):
            raise ValueError
        for part in (record, *record["readings"]) if kind == "gauging" else (record,):
            for register, key in _KEYS:
                if key not in part or register not in part:
                    continue
                if part[key] is not None:
                    self._named(shown, register, part[key], part[register])
                elif part[register]:
                    message = _(
                        "%(entry)s names %(kind)s %(code)s without its id, so nothing about it applies."
                    )
                    self._findings.fault(message, entry=shown, kind=register, code=part[register])

    def _named(self, shown: Shown, kind: str, pk: Any, code: Any) -> None:
        name = None if kind == "product" else shown.envelope["site"], code
        if self._names.get((kind, pk)) == name:
            return
        if type(pk) is not int or type(code) is not str:
            raise TypeError
        if (kind, pk) in self._names:
            message = _("%(entry)s calls %(kind)s %(id)s %(found)s, which an earlier entry calls %(due)s.")
            found, due = ("/".join(filter(None, each)) for each in (name, self._names[kind, pk]))
            self._findings.fault(message, entry=shown, kind=kind, id=pk, found=found, due=due)
        elif self._ids.setdefault((kind, *name), pk) != pk:
            message = _("%(entry)s gives the code %(code)s to a second %(kind)s.")
            self._findings.fault(message, entry=shown, code=code, kind=kind)
        else:
            self._names[kind, pk] = name
