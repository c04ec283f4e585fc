"""One form for every kind of movement. The kind decides which of its groups are shown, and which are read."""

import secrets
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, may, within_sites
from measurements.approvals.forms import EvidenceForm
from measurements.gauging.forms import WallClockField
from measurements.gauging.models import Gauging
from measurements.ledger.records import Record
from measurements.refusals import Fault, Refused
from measurements.sites.forms import site_field
from measurements.stock import labels
from measurements.stock.admin.forms import duty_status_field, party_field, product_field
from measurements.stock.book.loading import versions_of
from measurements.stock.bookkeeping import terms
from measurements.stock.lists.recorded import now
from measurements.stock.models import Movement, PackSize
from measurements.stock.movements import shape
from measurements.stock.movements.checks import Unconfirmed
from measurements.stock.movements.drafts import CasesDraft, DeclaredDraft, LegDraft, MovementDraft
from measurements.stock.movements.lookup import AS_STATED
from measurements.stock.movements.recording import record_movement
from measurements.text import CODE_LENGTH
from measurements.web.forms import DayField, Group, NumberField, model_fields

HINTS = {
    terms.PRODUCTION: _("Spirit that was made here."),
    terms.RECEIPT: _("Bulk or cased goods from outside. What was found is booked, beside what was advised."),
    terms.DISPATCH: _("Bulk or cased goods that leave the site."),
    terms.TRANSFER: _("Gauge one end and name the other's vessel, or gauge both to see what was lost."),
    terms.REDUCTION: _(
        "If it stays in its vessel: from its gauging before the water, into its gauging after."
    ),
    terms.BLENDING: _("From each part, into the blend. Name the blend's product if it is not gauged."),
    terms.BOTTLING: _("From the vat, into cases. Name the product if the bottles hold another."),
    terms.DENATURING: _("If it stays in its vessel: from its gauging before, into its gauging after."),
    **dict.fromkeys(terms.RECORDED_LOSSES, _("A loss: name a gauging of it, or count the cases.")),
    terms.RECLASSIFICATION: _(
        "Gives all that these vessels hold another lot, owner, product or duty status. "
        "For cased goods, count the part that changes."
    ),
    terms.OPENING: _("Stock that was here before these records began. For many casks, import your list."),
    terms.CASE_COUNT: _("Sets the book of one kind of cased goods to what was counted."),
}

_SPARE_LEGS = 2
_SUGGESTED = 100
_CASES = ("cases", "bottles", "size", "strength")
_MORE_OF_CASES = ("loose", "pack", "from_lot", "from_owner", "from_duty_status")
_DECLARED = tuple(DeclaredDraft.__dataclass_fields__)
_LABELS = ("duty_status", "lot", "owner")


def _name_field(label: Any, **attributes: Any) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off", **attributes})
    return forms.CharField(label=label, max_length=CODE_LENGTH, required=False, widget=widget)


def _gauging_field(label: Any) -> forms.CharField:
    return _name_field(label, list="gaugings", placeholder=_("Its reference"))


def _lines_field(label: Any, help_text: Any) -> forms.CharField:
    widget = forms.Textarea({"rows": 3, "spellcheck": "false"})
    return forms.CharField(label=label, help_text=help_text, required=False, widget=widget)


def _declared_fields() -> dict[str, forms.Field]:
    quantity = _("Booked as declared, where no gauging is named.")
    declared: dict[str, forms.Field] = {
        "filled_on": DayField(label=_("Filled on"), required=False),
        "original": NumberField(label=_("Pure alcohol when filled (LPA)"), unit="L", required=False),
        "quantity": NumberField(
            label=_("Pure alcohol now (LPA)"), help_text=quantity, unit="L", required=False
        ),
        "strength": NumberField(label=_("Strength now (% vol)"), required=False),
        "volume": NumberField(label=_("Volume now (bulk L)"), unit="L", required=False),
        "gauged_on": DayField(label=_("Last gauged on"), required=False),
        "age_in_days": forms.IntegerField(
            label=_("Days in wood"),
            help_text=_("Leave it empty to count from the filling date."),
            required=False,
        ),
    }
    return {f"declared-{name}": field for name, field in declared.items()}


def _was_stated(movement: Movement, name: str) -> bool:
    """An older record does not say. What the stock no longer bears was then taken from the book."""
    if movement.stated is None:
        return bool(getattr(movement, name) == now(movement, name))
    return name in movement.stated


class MovementForm(EvidenceForm):
    def build(self) -> None:
        self.kinds: dict[str, Collection[str]] = {}
        """For each field that only some kinds have, those kinds."""
        self._add_heading()
        self._add("", model_fields(Movement, "dispatched_to"), {terms.DISPATCH})
        self._add_end("sources", _("From"), shape.WITH_SOURCES)
        self._add_end("destinations", _("Into"), shape.WITH_DESTINATIONS - {terms.RECLASSIFICATION})
        vessels = _lines_field(_("Vessels"), _("One code on each line."))
        self._add("", {"vessels": vessels}, {terms.RECLASSIFICATION})
        self._add(_("Figures on its papers"), _declared_fields(), shape.WITH_DECLARED)
        self.places.update({f"destinations[0].declared.{name}": f"declared-{name}" for name in _DECLARED})
        cases: dict[str, forms.Field] = {
            **self._pack_field(),
            "cases": forms.IntegerField(label=_("Cases"), required=False),
            "loose": forms.IntegerField(label=_("Loose bottles"), required=False),
            "bottles": forms.IntegerField(label=_("Bottles in a case"), required=False),
            "size": NumberField(label=_("Size of a bottle (L)"), required=False),
            "strength": NumberField(label=_("Strength (% vol)"), required=False),
        }
        self._add(_("Cased goods"), cases, shape.WITH_CASES)
        self.places.update({f"cases.{name}": name for name in (*_CASES, *_MORE_OF_CASES)})
        self._add("", model_fields(Movement, "location"), shape.WITH_CASES - terms.OUTWARD)
        which = {
            "from_lot": _name_field(_("Present lot")),
            "from_owner": party_field(_("Present owner")),
            "from_duty_status": duty_status_field(_("Any")),
        }
        self._add(_("Cased goods to change"), which, {terms.RECLASSIFICATION})
        typed = model_fields(Movement, "advised")["advised"]
        advised = NumberField(label=typed.label, help_text=typed.help_text, unit="L", required=False)
        self._add("", {"advised": advised}, {terms.RECEIPT})
        parties = {"party": party_field(_("Consignor or consignee")), "carrier": party_field(_("Carrier"))}
        self._add("", parties, {terms.RECEIPT, terms.DISPATCH})
        stock = {"product": product_field(_("As gauged")), "duty_status": duty_status_field(_("As it was"))}
        stock["product"].help_text = _("Leave these empty to take them from the gaugings and the book.")
        self.add_group(
            _("Product, lot and owner"),
            stock | model_fields(Movement, "lot") | {"owner": party_field(_("Owner"))},
        )
        self.add_group("", model_fields(Movement, "note", *["override"] * may(self.actor, Duty.MANAGE)))
        if "override" in self.fields:
            self.fields["override"].help_text = Movement._meta.get_field("override").help_text
        if self.corrects is not None:
            self._start_from_the_movement()
        if self.is_bound and "warned" in self.data:
            self._ask_to_confirm(terms.DOUBTS.intersection(self.data["warned"].split()))

    def _pack_field(self) -> dict[str, forms.Field]:
        packs = within_sites(PackSize.objects.filter(retired_on=None), self.actor).order_by("code")
        choices = [(p.code, f"{p.code} · {p.bottles} × {p.size} L at {p.strength} %") for p in packs]
        field = forms.ChoiceField(label=_("Pack size"), choices=[("", "—"), *choices], required=False)
        return {"pack": field} if choices else {}

    def _ask_to_confirm(self, codes: Collection[str]) -> None:
        """The boxes come only with their warnings, so that nobody ticks one unread."""
        choices = [(code, labels.EXCEPTIONS[code]) for code in sorted(codes)]
        self.fields["warned"] = forms.CharField(widget=forms.HiddenInput, required=False)
        if "confirmed" not in self.fields:
            self.groups.insert(0, Group("", ["confirmed"]))
        self.fields["confirmed"] = forms.MultipleChoiceField(
            label=_("I have checked, and it is right"),
            choices=choices,
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )

    def show(self, refusal: Refused) -> None:
        if not isinstance(refusal, Unconfirmed):
            return super().show(refusal)
        codes = {*self.cleaned_data.get("confirmed", ()), *refusal.warnings}
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data["warned"] = " ".join(codes)
        self._ask_to_confirm(codes)
        for message in refusal.warnings.values():
            self.add_error(None, message)
        return None

    def _add(
        self, title: Any, fields: Mapping[str, forms.Field], kinds: Collection[str], **options: str
    ) -> None:
        self.kinds.update(dict.fromkeys(fields, kinds))
        self.add_group(title, fields, when=f"kind={'|'.join(sorted(kinds))}", **options)

    def _add_heading(self) -> None:
        fields = {} if self.corrects else {"site": site_field(self.actor)}
        moved_at = WallClockField(
            label=_("Moved at"),
            required=False,
            help_text=_("On the site's clock. By default, when it was gauged."),
        )
        heading = {**fields, **model_fields(Movement, "kind", "reference", "document"), "moved_at": moved_at}
        self.add_group("", heading, template="stock/heading.html")
        # Made when the form is shown, so that a double tap or a retry carries the same one.
        self.initial["reference"] = f"M-{timezone.now():%y%m%d}-{secrets.token_hex(4).upper()}"
        self.fields["reference"].disabled = self.corrects is not None

    def hints(self) -> list[tuple[str, Any]]:
        return [(kind, HINTS[kind]) for kind in labels.KINDS]

    def recent_gaugings(self) -> QuerySet[Gauging]:
        rows = within_sites(Gauging.objects.standing().select_related("site", "vessel"), self.actor)
        return rows.order_by("-taken_at", "-id")[:_SUGGESTED]

    def _add_end(self, end: str, title: Any, kinds: Collection[str]) -> None:
        legs, listed = self._earlier_legs(end)
        fields: dict[str, forms.Field] = {}
        for row in range(max(len(legs), 1) + _SPARE_LEGS):
            line: dict[str, forms.Field] = {
                "gauging": _gauging_field(_("Gauging")),
                "before": _gauging_field(_("Gauging before")),
                "after": _gauging_field(_("Gauging after")),
                "vessel": _name_field(_("Vessel")),
            }
            if end == "sources":
                line["emptied"] = forms.BooleanField(label=_("It was left empty"), required=False)
            fields.update({f"{end}-{row}-{name}": field for name, field in line.items()})
            self.initial.update(
                {f"{end}-{row}-{name}": leg[name] for leg in legs[row : row + 1] for name in line}
            )
        fields[end] = _lines_field(
            _("More casks"),
            _("One gauging's reference on each line. Each is of a whole vessel, which is left empty.")
            if end == "sources"
            else _("One gauging's reference on each line. Each is of what went into its vessel."),
        )
        self.initial[end] = "\n".join(listed)
        self._add(title, fields, kinds, template="stock/legs.html")

    def _earlier_legs(self, end: str) -> tuple[list[Record], list[str]]:
        """Those that need a row of fields, and the references of those after them that need only a line."""
        if self.corrects is None or self.corrects.kind == terms.RECLASSIFICATION:
            return [], []
        legs, listed = list(getattr(self.corrects, end)), list[str]()
        gaugings = versions_of(self.corrects.site, self.corrects.gaugings).latest_versions()  # type: ignore[attr-defined]
        vessels = dict(gaugings.values_list("reference", "vessel__code"))
        while (
            len(legs) > 1
            and vessels.get(legs[-1]["gauging"]) == legs[-1]["vessel"]
            and legs[-1]["emptied"] == (end == "sources")
        ):
            listed.insert(0, legs.pop()["gauging"])
        return legs, listed

    def _start_from_the_movement(self) -> None:
        old = self.corrects
        self.start_from(*AS_STATED, *_LABELS)
        self.initial.update(
            {name: value for name, value in (old.cases or {}).items() if name in (*_CASES, *_MORE_OF_CASES)},
            product=old.product.code,
            moved_at=old.site.local(old.moved_at).replace(tzinfo=None),
            vessels="\n".join(
                leg["vessel"] for leg in old.destinations if old.kind == terms.RECLASSIFICATION
            ),
        )
        declared = old.destinations[0].get("declared", {}) if old.destinations else {}
        self.initial.update({f"declared-{name}": value for name, value in declared.items()})
        self.initial.update(dict.fromkeys(old.kept, ""))
        for name in terms.FOLLOWED:
            if old.cases and old.kind in (*terms.OUTWARD, terms.CASE_COUNT):
                self.initial[name] = now(old, name)
            elif old.kind not in terms.FROM_OUTSIDE and not _was_stated(old, name):
                self.initial[name] = ""

    def _typed(self) -> dict[str, Any]:
        kind = self.cleaned_data["kind"]
        return {
            name: value for name, value in self.cleaned_data.items() if kind in self.kinds.get(name, [kind])
        }

    def _legs(self, end: str, typed: Mapping[str, Any]) -> list[LegDraft]:
        legs: list[LegDraft] = []

        def add(leg: LegDraft, field: str, prefix: str = "") -> None:
            for name in ("vessel", "emptied", *terms.ROLES):
                self.places[f"{end}[{len(legs)}].{name}"] = field or prefix + name
            legs.append(leg)

        for prefix in (
            name.removesuffix("vessel")
            for name in typed
            if name.startswith(f"{end}-") and name.endswith("-vessel")
        ):
            stated = {
                name.removeprefix(prefix): value for name, value in typed.items() if name.startswith(prefix)
            }
            if any(stated.values()):
                add(LegDraft(**stated), "", prefix)
        for line in filter(None, map(str.strip, typed.get(end, "").splitlines())):
            add(LegDraft(gauging=line, emptied=end == "sources"), end)
        self.places[end] = f"{end}-0-gauging"
        if end == "destinations" and legs:
            legs = self._with_their_papers(legs, typed)
        if end == "destinations" and "vessels" in typed:
            self.places[end] = "vessels"
            for line in filter(None, map(str.strip, typed["vessels"].splitlines())):
                add(LegDraft(line), "vessels")
        return legs

    def _with_their_papers(self, legs: list[LegDraft], typed: Mapping[str, Any]) -> list[LegDraft]:
        """The fields are of the first vessel. In a correction, the others keep what was declared of them."""
        earlier = {
            leg["gauging"] or leg["vessel"]: DeclaredDraft.of(leg["declared"])
            for leg in (self.corrects.destinations if self.corrects else ())
            if "declared" in leg and typed["kind"] in shape.WITH_DECLARED
        }
        stated = {name: typed[f"declared-{name}"] for name in _DECLARED if typed.get(f"declared-{name}")}
        first = replace(legs[0], declared=DeclaredDraft(**stated) if stated else None)
        return [first, *(replace(leg, declared=earlier.get(leg.gauging or leg.vessel)) for leg in legs[1:])]

    def _cases(self, typed: Mapping[str, Any]) -> CasesDraft | None:
        given = {
            name: typed[name] for name in (*_CASES, *_MORE_OF_CASES) if typed.get(name) not in (None, "")
        }
        needed = _CASES[1 if "loose" in given else 0 : 1 if "pack" in given else None]
        if given and (missing := [name for name in needed if name not in given]):
            raise Refused(*(Fault(name, str(_("Cased goods need all four figures."))) for name in missing))
        return CasesDraft(**{"cases": 0, **given}) if given else None

    def _moved_at(self) -> datetime | None:
        typed: datetime | None = self.cleaned_data["moved_at"]
        # A time that was left alone keeps its fraction, and its side of a change of the clocks.
        if self.corrects is not None and typed == self.initial["moved_at"].replace(microsecond=0):
            return self.corrects.moved_at  # type: ignore[no-any-return]
        return typed

    def save(self) -> Any:
        typed = self._typed()
        draft = MovementDraft(
            **{name: typed[name] for name in (*AS_STATED, *_LABELS, "product") if name in typed},
            sources=self._legs("sources", typed),
            destinations=self._legs("destinations", typed),
            cases=self._cases(typed),
            confirmed=typed.get("confirmed", ()),
            moved_at=self._moved_at(),
            **self.correction(),
        )
        site = self.corrects.site.code if self.corrects else typed["site"]
        return record_movement(actor=self.actor, site=site, draft=draft, strict=True)
