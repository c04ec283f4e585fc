"""The account, its closed periods and its allowances."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    OpenApiExample,
    OpenApiParameter,
    OpenApiResponse,
    extend_schema,
    extend_schema_serializer,
    extend_schema_view,
)
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from measurements.stock import allowances, labels
from measurements.stock.api.fields import Amount
from measurements.stock.checklist import CHECKS, checklist
from measurements.stock.closing import checkpoint_of, close_period
from measurements.stock.lists.recorded import AllowanceListing, ClosingListing
from measurements.stock.models import Allowance, Closing
from measurements.stock.reports import files
from measurements.stock.reports.account import Account, account, filed_account
from measurements.text import NAME_LENGTH
from measurements.web.api.errors import ErrorSerializer
from measurements.web.api.serializers import Code, Digits, RegisterSerializer, SiteTime, Strict, StrictModel
from measurements.web.api.views import FileViewSet, RecordViewSet, SiteRegisterViewSet
from measurements.web.exporting import PARAMETER
from measurements.web.site import actor_of

FILES = {(200, media.partition(";")[0]): OpenApiTypes.BINARY for media in files.FORMATS.values()}
FILE_FORMAT = OpenApiParameter(PARAMETER, enum=list(files.FORMATS), default="pdf")


class AmountByCauseSerializer(serializers.Serializer[Any]):
    column = serializers.ChoiceField(list(labels.COLUMNS))
    cause = serializers.ChoiceField(list(labels.CAUSES))
    postings = serializers.IntegerField()
    amount = Amount(help_text="Signed: what it adds to the book.")
    uncertainty = Amount()
    chargeable = Amount()


class LossByCauseSerializer(serializers.Serializer[Any]):
    cause = serializers.ChoiceField(list(labels.DETAILS))
    postings = serializers.IntegerField()
    amount, uncertainty, chargeable = (Amount() for _ in range(3))


class PoolSerializer(serializers.Serializer[Any]):
    pool = serializers.CharField(help_text="The store, and the month, quarter or year.")
    unit = serializers.CharField()
    net_loss, allowance, chargeable = (Amount() for _ in range(3))
    charged_before = Amount(help_text="The part of `chargeable` that earlier days bore.")


class StatementTotalSerializer(serializers.Serializer[Any]):
    """opening + in − out − losses + gains + adjustments = closing

    What crossed the site's boundary is part of `in` and `out`. A closing of format 1 does not have it.
    """

    measure = serializers.CharField(help_text="`pure_alcohol` or `mass`.")
    unit = serializers.CharField()
    opening, out, losses, gains, adjustments, closing = (Amount() for _ in range(6))
    book = Amount(help_text="`closing` without the differences that the period's counts found.")
    gauged = Amount(allow_null=True, help_text="`book` plus `difference`. Null where nothing was counted.")
    difference = Amount()
    difference_uncertainty = Amount(help_text="The plain sum of the differences' expanded uncertainties.")
    uncertainty_complete = serializers.BooleanField()
    not_gauged = Amount(help_text="The part of `closing` that had no count in the period.")
    losses_within_uncertainty, allowance, chargeable = (Amount() for _ in range(3))
    chargeable_adjustment = Amount(help_text="By how much the chargeable losses of closed periods changed.")
    advised, found_against_advice, advice_uncertainty = (Amount() for _ in range(3))
    brought_on, produced, received = (Amount(required=False) for _ in range(3))
    released, sent_under_suspension, exported = (Amount(required=False) for _ in range(3))
    within_site = Amount(required=False, help_text="All else that came in, less all else that went out.")
    chargeable_without_rule = Amount(required=False, help_text="Chargeable because no allowance is set.")
    losses_by_cause = LossByCauseSerializer(many=True, required=False)
    causes = AmountByCauseSerializer(many=True)
    adjusted = AmountByCauseSerializer(many=True, help_text="The adjustments, by what they amend.")
    exceptions = serializers.DictField(child=serializers.IntegerField(), help_text="Postings, by exception.")

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        # `in` cannot be the name of an attribute.
        return {name: fields.pop(name) for name in ("measure", "unit", "opening")} | {"in": Amount()} | fields


class StatementLineSerializer(StatementTotalSerializer):
    product, product_name, excise_code, cn_code = (serializers.CharField(allow_blank=True) for _ in range(4))
    duty_status = serializers.ChoiceField(list(labels.DUTY_STATUSES))


class StatementSerializer(serializers.Serializer[Any]):
    format = serializers.IntegerField()
    site = serializers.CharField()
    first_day, last_day = serializers.DateField(), serializers.DateField()
    lines = StatementLineSerializer(many=True, help_text="For each product and duty status.")
    totals = StatementTotalSerializer(many=True, help_text="For each unit.")
    pools = PoolSerializer(many=True, required=False)


@extend_schema_serializer(many=False)
class AccountSerializer(StatementSerializer):
    closed_period = serializers.IntegerField(
        allow_null=True, help_text="The id of the closing of just these days."
    )
    closed_until = serializers.DateField(allow_null=True)


class AccountQuerySerializer(Strict):
    site = Code()
    first_day = serializers.DateField(required=False, help_text="Default: the start of the period or month.")
    last_day = serializers.DateField(required=False, help_text="Default: today.")
    product = Code(required=False)
    duty_status = serializers.ChoiceField(list(labels.DUTY_STATUSES), required=False)
    vessel = Code(required=False)
    owner = serializers.CharField(
        required=False, max_length=NAME_LENGTH, help_text="A party's code, or text."
    )


class AccountViewSet(FileViewSet):
    duty = None

    def _account(self, request: Request, *others: str) -> Account:
        asked = AccountQuerySerializer(
            data={k: v for k, v in request.query_params.items() if k not in others}
        )
        asked.is_valid(raise_exception=True)
        return account(actor=actor_of(request), **asked.validated_data)

    @extend_schema(parameters=[AccountQuerySerializer], responses=AccountSerializer)
    def list(self, request: Request) -> Any:
        """The excise account for any days. `postings/` gives what each figure is the sum of."""
        found = self._account(request)
        closed = {"closed_period": found.closing and found.closing.pk, "closed_until": found.closed_until}
        return Response(AccountSerializer(found.statement | closed).data)

    @extend_schema(parameters=[AccountQuerySerializer, FILE_FORMAT], responses=FILES)
    @action(["GET"], detail=False)
    def statement(self, request: Request) -> Any:
        """The same as a file."""
        file_format = request.query_params.get(PARAMETER, "pdf")
        return files.statement_file(actor_of(request), self._account(request, PARAMETER), file_format)


class ClosingSerializer(StrictModel):
    site = Code()
    first_day = serializers.DateField(
        required=False, help_text="Default: the day after the last closed period."
    )
    statement = StatementSerializer(read_only=True)
    recorded_at = SiteTime(read_only=True)
    recorded_by = serializers.CharField(read_only=True)

    class Meta:
        model = Closing
        fields = (
            "id",
            "site",
            "first_day",
            "last_day",
            "note",
            "ledger_size",
            "recorded_at",
            "recorded_by",
            "statement",
        )
        read_only_fields = ("ledger_size",)


class SignedClosingSerializer(ClosingSerializer):
    checkpoint = serializers.SerializerMethodField(help_text="The first signed note that covers it.")

    class Meta(ClosingSerializer.Meta):
        fields = (*ClosingSerializer.Meta.fields, "checkpoint")  # type: ignore[assignment]

    def get_checkpoint(self, closing: Closing) -> str | None:
        checkpoint = checkpoint_of(closing)
        return checkpoint.note if checkpoint else None


class PeriodQuerySerializer(Strict):
    site = Code()
    first_day = serializers.DateField(
        required=False, help_text="Default: the day after the last closed period."
    )
    last_day = serializers.DateField()


class ChecklistLineSerializer(serializers.Serializer[Any]):
    code = serializers.ChoiceField(list(CHECKS))
    message = serializers.CharField(source="label")
    count = serializers.IntegerField()
    pure_alcohol = Amount(source="amounts.L", allow_null=True, help_text="Litres, where any are at stake.")
    mass = Amount(source="amounts.kg", allow_null=True, help_text="Kilograms, likewise.")
    page = serializers.CharField(source="url", help_text="The path of the admin's list of them.")


class ChecklistSerializer(serializers.Serializer[Any]):
    clear = serializers.BooleanField(source="is_clear", help_text="Whether every count is 0.")
    checks = ChecklistLineSerializer(many=True)
    statement = StatementSerializer(source="account.statement", help_text="What closing would now file.")


class ClosingViewSet(RecordViewSet):
    """Closed periods, each with its statement as it was filed."""

    serializer_class = SignedClosingSerializer
    filterset_class = ClosingListing

    def get_serializer_class(self) -> Any:
        return ClosingSerializer if self.action == "list" else self.serializer_class

    @extend_schema(
        responses={
            201: OpenApiResponse(SignedClosingSerializer, "Closed."),
            200: OpenApiResponse(SignedClosingSerializer, "The same period was closed before."),
        },
        examples=[OpenApiExample("A month", {"site": "W1", "last_day": "2026-03-31"}, request_only=True)],
    )
    def create(self, request: Request) -> Response:
        """Close the open period up to `last_day`, for good, and sign a checkpoint."""
        outcome = close_period(actor=self.actor, **self.sent())
        return self.answer(outcome.row, status.HTTP_201_CREATED if outcome.created else status.HTTP_200_OK)

    @extend_schema(
        parameters=[PeriodQuerySerializer],
        responses={200: ChecklistSerializer, 409: OpenApiResponse(ErrorSerializer, "These days are closed.")},
        filters=False,
    )
    @action(["GET"], detail=False, pagination_class=None)
    def checklist(self, request: Request) -> Response:
        """What to look at before closing these days. It stores nothing, and closing does not depend on it."""
        asked = PeriodQuerySerializer(data=request.query_params.dict())
        asked.is_valid(raise_exception=True)
        return Response(ChecklistSerializer(checklist(actor=self.actor, **asked.validated_data)).data)

    @extend_schema(parameters=[FILE_FORMAT], responses=FILES)
    @action(["GET"], detail=True)
    def statement(self, request: Request, pk: str) -> Any:
        """The filed statement as a file."""
        file_format = request.query_params.get(PARAMETER, "pdf")
        return files.statement_file(self.actor, filed_account(self.get_object()), file_format)


class AllowanceSerializer(RegisterSerializer):
    site = Code()
    rate = Digits(help_text="In per cent.")
    product = Code(required=False, allow_null=True)
    up_to = Digits(required=False, allow_blank=True, help_text="Only vessels of at most this many litres.")

    class Meta:
        model = Allowance
        fields = (
            *("site", "code", "name", "basis", "rate", "on", "valid_from", "retired_on"),
            *("product", "vessel_kind", "material", "up_to", "store", "settled", "reason"),
        )


_ALLOWANCE = {
    "site": "W1",
    "code": "WOOD",
    "basis": "daily_balances",
    "rate": "0.0115",
    "valid_from": "2026-01-01",
    "material": "wood",
    "up_to": "600",
}


@extend_schema_view(
    create=extend_schema(examples=[OpenApiExample("Small casks", _ALLOWANCE, request_only=True)])
)
class AllowanceViewSet(SiteRegisterViewSet):
    """Dated rules by which stock earns an allowance for its losses."""

    serializer_class = AllowanceSerializer
    filterset_class = AllowanceListing
    fixed = ("site", "code")

    def add(self, **details: Any) -> Allowance:
        return allowances.create_allowance(actor=self.actor, **details)

    def change(self, row: Allowance, **changes: Any) -> Allowance:
        return allowances.change_allowance(actor=self.actor, allowance=row, **changes)
