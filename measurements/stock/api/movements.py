from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.access import Duty
from measurements.approvals.api import EvidenceViewSet, evidence_schema
from measurements.refusals import Fault, refuse_any
from measurements.sites.services import find_site
from measurements.stock import labels, pack_sizes
from measurements.stock.api.fields import Amount, Exceptions
from measurements.stock.bookkeeping.terms import DOUBTS, ROLES
from measurements.stock.lists.recorded import MovementListing, PackSizeListing
from measurements.stock.models import Movement, PackSize, Valuation
from measurements.stock.movements.drafts import (
    ENDS,
    MOST_LEGS,
    CasesDraft,
    DeclaredDraft,
    LegDraft,
    MovementDraft,
)
from measurements.stock.movements.recording import record_movement
from measurements.text import NAME_LENGTH
from measurements.web.api.serializers import (
    Code,
    Digits,
    EvidenceSerializer,
    Reference,
    RegisterSerializer,
    SiteTime,
    Strict,
    shared,
)
from measurements.web.api.views import SiteRegisterViewSet


class _Gauging(Reference):
    def __init__(self, meaning: str) -> None:
        super().__init__(required=False, allow_null=True, help_text=f"The id of any version of {meaning}.")

    def get_attribute(self, instance: Any) -> Any:
        return instance.get(f"{self.source}_id")


def _reference(role: str) -> Code:
    return Code(source=role, read_only=True, allow_blank=True)


class DeclaredSerializer(Strict):
    """What its papers say of opening stock, or of a vessel that is received full."""

    quantity = Digits(
        required=False, help_text="In the stock's unit. Booked where no gauging values the leg."
    )
    strength = Digits(required=False, help_text="In % vol.")
    volume = Digits(required=False, help_text="Bulk litres.")
    gauged_on = serializers.DateField(required=False, help_text="The day of which these three speak.")
    filled_on = serializers.DateField(required=False)
    original = Digits(required=False, help_text="The quantity at that filling.")
    age_in_days = serializers.IntegerField(required=False, help_text="In wood. Default: since `filled_on`.")


class BookSerializer(serializers.Serializer[Any]):
    """What the vessel's book held when a job carried it over, in place of a gauging before."""

    quantity = Digits(help_text="In the stock's unit.")
    strength = Digits(required=False, help_text="In % vol.")
    volume = Digits(required=False, help_text="Bulk litres.")


class LegSerializer(Strict):
    """One vessel's part: `gauging`, or `before` and `after`. With neither, it is worth the other end."""

    vessel = Code(required=False, help_text="Default: the gauging's own.")
    gauging = _Gauging("a gauging of what moved")
    before = _Gauging("the vessel's gauging before")
    after = _Gauging("the vessel's gauging after")
    emptied = serializers.BooleanField(
        required=False, help_text="The source was left empty, so whatever its book still holds is a loss."
    )
    declared = DeclaredSerializer(required=False)
    book = BookSerializer(required=False, help_text="Only a job sets it. It is ignored when sent.")
    gauging_reference, before_reference, after_reference = map(_reference, ROLES)


class CasesSerializer(Strict):
    cases = serializers.IntegerField(min_value=0)
    bottles = serializers.IntegerField(min_value=1, help_text="In a case.")
    size = Digits(help_text="Of a bottle, in litres.")
    strength = Digits(help_text="In % vol.")
    loose = serializers.IntegerField(min_value=0, required=False, help_text="Bottles besides whole cases.")
    pack = Code(
        required=False, help_text="A pack size, for `bottles`, `size` and `strength` if they are left out."
    )
    from_lot = Code(required=False, help_text="With the next two: which goods a reclassification takes.")
    from_owner = serializers.CharField(required=False, max_length=NAME_LENGTH)
    from_duty_status = serializers.ChoiceField(list(labels.DUTY_STATUSES), required=False)

    def to_internal_value(self, data: Any) -> Any:
        from_its_pack = isinstance(data, Mapping) and data.get("pack")
        if from_its_pack:
            return shared(_PackedSerializer).to_internal_value(data)
        return super().to_internal_value(data)


class _PackedSerializer(CasesSerializer):
    bottles = serializers.IntegerField(min_value=1, required=False)
    size, strength = Digits(required=False), Digits(required=False)

    def to_internal_value(self, data: Any) -> Any:
        return Strict.to_internal_value(self, data)


class ValuationSerializer(serializers.ModelSerializer[Valuation]):
    quantity = Amount(help_text="What arrived, or else what left. For spirits, pure alcohol.")
    expected = Amount(allow_null=True, help_text="What was advised, or sent where both ends were measured.")
    difference = Amount(allow_null=True, help_text="`quantity` less `expected`.")
    uncertainty = Amount(allow_null=True)
    exceptions = Exceptions()
    lot = serializers.CharField(allow_blank=True, help_text="Like `owner`, after any corrections upstream.")
    owner = serializers.CharField(allow_blank=True)

    class Meta:
        model = Valuation
        fields = (
            "unit",
            "quantity",
            "expected",
            "difference",
            "uncertainty",
            "uncertainty_complete",
            "exceptions",
            "lot",
            "owner",
        )


def _legs() -> Any:
    return serializers.ListField(child=LegSerializer(), required=False, max_length=MOST_LEGS)


class MovementSerializer(EvidenceSerializer):
    reference = Code(required=False, help_text="Unique in its site. A correction may leave it out.")
    moved_at = SiteTime(required=False, help_text="Default: when it was gauged.")
    sources, destinations = _legs(), _legs()
    cases = CasesSerializer(required=False, allow_null=True)
    product = Code(required=False, help_text="Default: as gauged. Like the next three, as the stock ends up.")
    duty_status = serializers.ChoiceField(
        list(labels.DUTY_STATUSES), required=False, help_text="Default: as it was, or `suspended`."
    )
    advised = Digits(required=False, allow_blank=True, help_text="Of a receipt, in the stock's unit.")
    confirmed = serializers.ListField(
        child=serializers.ChoiceField(sorted(DOUBTS)),
        required=False,
        help_text="The warnings that you stand by.",
    )
    valuation = ValuationSerializer(read_only=True, allow_null=True, help_text="Null unless it is current.")

    class Meta:
        model = Movement
        fields = (
            *("id", "site", "reference", "kind", "moved_at", "sources", "destinations", "cases"),
            *("product", "duty_status", "lot", "owner", "document", "party", "dispatched_to", "advised"),
            *(
                "carrier",
                "location",
                "confirmed",
                "override",
                "note",
                "valuation",
                *EvidenceSerializer.SIGNATURE,
            ),
        )


_RECEIPT = {
    "site": "W1",
    "reference": "M-1",
    "kind": "receipt",
    "document": "26PL0000000000000001A",
    "advised": "445.100",
    "lot": "L-26-01",
    "destinations": [{"gauging": 1}],
}
_TRANSFER = {
    "site": "W1",
    "reference": "M-2",
    "kind": "transfer",
    "sources": [{"before": 2, "after": 3}],
    "destinations": [{"gauging": 4}, {"gauging": 5}],
}
_CASED = {
    "site": "W1",
    "reference": "M-3",
    "kind": "dispatch",
    "dispatched_to": "exported",
    "moved_at": "2026-03-09T14:00:00+01:00",
    "product": "NMS",
    "cases": {"cases": 10, "bottles": 6, "size": "0.7", "strength": "40.0"},
}


@evidence_schema(MovementSerializer, A_receipt=_RECEIPT, Filling_two_casks=_TRANSFER, Cased_goods=_CASED)
class MovementViewSet(EvidenceViewSet):
    """Stock that came, went or changed, valued by gaugings. Sending one twice records it once.

    One that takes more than the book holds, then or later, answers 409 unless a manager gives `override`.
    At a strict site so does a doubtful one, unless its warnings' codes are `confirmed`.
    """

    serializer_class = MovementSerializer
    filterset_class = MovementListing
    duty = Duty.GAUGE
    kind = Movement.ledger_kind

    def create(self, request: Request) -> Response:
        """Record one. To correct one, send the whole new one with `supersedes` and `reason`."""
        sent = self.sent()
        site = find_site(self.actor, sent.pop("site"), Duty.GAUGE)
        named = {
            f"{end}[{position}].{role}": leg[role]
            for end in ENDS
            for position, leg in enumerate(sent.get(end, ()))
            for role in ROLES
            if leg.get(role)
        }
        references = dict(site.gaugings.filter(pk__in=named.values()).values_list("pk", "reference"))
        refuse_any(
            Fault(path, _("Site %(site)s has no gauging %(id)d.") % {"site": site.code, "id": pk})
            for path, pk in named.items()
            if pk not in references
        )
        for end in ENDS:
            sent[end] = [
                LegDraft(
                    **leg
                    | {role: references.get(leg.get(role), "") for role in ROLES}
                    | {
                        "declared": DeclaredDraft(**leg["declared"]) if leg.get("declared") else None,
                        "book": None,
                    }
                )
                for leg in sent.get(end, ())
            ]
        cases = sent.pop("cases", None)
        draft = MovementDraft(**{"reference": "", **sent}, cases=cases and CasesDraft(**cases))
        return self.outcome(record_movement(actor=self.actor, site=site.code, draft=draft))


class PackSizeSerializer(RegisterSerializer):
    site = Code()
    product = Code(required=False, allow_null=True)
    size, strength = Digits(help_text="Of a bottle, in litres."), Digits(help_text="In % vol.")

    class Meta:
        model = PackSize
        fields = ("site", "code", "name", "product", "bottles", "size", "strength", "retired_on", "reason")


_PACK = {"site": "W1", "code": "6x70", "bottles": 6, "size": "0.7", "strength": "46"}


@extend_schema_view(create=extend_schema(examples=[OpenApiExample("Six bottles", _PACK, request_only=True)]))
class PackSizeViewSet(SiteRegisterViewSet):
    """Saved ways of casing goods. A movement names one as its cases' `pack`."""

    serializer_class = PackSizeSerializer
    filterset_class = PackSizeListing
    fixed = ("site", "code")

    def add(self, **details: Any) -> PackSize:
        return pack_sizes.create_pack_size(actor=self.actor, **details)

    def change(self, row: PackSize, **changes: Any) -> PackSize:
        return pack_sizes.change_pack_size(actor=self.actor, pack=row, **changes)
