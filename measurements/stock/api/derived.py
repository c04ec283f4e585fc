"""The lists that follow from the records. Their rows have no lasting ids."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from measurements.stock.api.accounts import FILE_FORMAT, FILES
from measurements.stock.api.fields import Amount, Exceptions
from measurements.stock.api.trace import LotSerializer, shown_lots
from measurements.stock.bookkeeping.facts import Source
from measurements.stock.lists import holdings, postings, stocktake
from measurements.stock.models import Holding, Posting
from measurements.stock.reports import count_sheets
from measurements.vessels.models import Vessel
from measurements.web.api.serializers import SiteTime
from measurements.web.api.views import ListViewSet
from measurements.web.exporting import PARAMETER

_CONTENTS = ("strength_by_volume", "volume_20", "declared", "lots")


class PostingSourceSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField()
    gauging = serializers.IntegerField(help_text="The id of the version that was used.")
    result = serializers.IntegerField(allow_null=True)


class PostingSerializer(serializers.ModelSerializer[Posting]):
    site = serializers.CharField()
    vessel = serializers.CharField(
        source="holding.vessel", allow_null=True, help_text="Null for cased goods."
    )
    at = SiteTime()
    movement = serializers.IntegerField(source="movement_id", allow_null=True)
    gaugings = serializers.SerializerMethodField()
    unit = serializers.SerializerMethodField()
    amount = Amount(help_text="Signed: what it adds to the book.")
    expected = Amount(allow_null=True, help_text="The book, what was advised or sent, or what was filed.")
    balance, found, uncertainty = (Amount(allow_null=True) for _ in range(3))
    allowance, chargeable = Amount(), Amount()
    lot, owner, pool = (serializers.CharField(allow_blank=True) for _ in range(3))
    no_rule = serializers.BooleanField(help_text="Chargeable because no allowance is set.")
    exceptions = Exceptions()

    class Meta:
        model = Posting
        fields = (
            *("site", "vessel", "at", "day", "booked_on", "reference", "movement", "gaugings"),
            *("product", "duty_status", "lot", "owner", "column", "cause", "adjustment", "counted"),
            *("unit", "amount", "balance", "expected", "found", "uncertainty", "uncertainty_complete"),
            *("allowance", "chargeable", "exceptions", "detail", "pool", "no_rule"),
        )

    @extend_schema_field(PostingSourceSerializer(many=True))
    def get_gaugings(self, posting: Posting) -> Any:
        return [Source(*source)._asdict() for source in posting.sources]

    def get_unit(self, posting: Posting) -> str:
        return postings.unit_of(posting)


class HoldingSerializer(serializers.ModelSerializer[Holding]):
    site = serializers.CharField()
    vessel = serializers.CharField(allow_null=True, help_text="Null for cased goods.")
    lot, owner = (serializers.CharField(allow_blank=True) for _ in range(2))
    book = Amount(source="balance")
    size = Amount(source="bottle.size", allow_null=True, help_text="Of a bottle, in litres.")
    strength = Amount(source="bottle.strength", allow_null=True, help_text="Of a bottle.")
    strength_by_volume = Amount(source="strength", allow_null=True, help_text="As last known.")
    volume_20 = Amount(source="volume", allow_null=True, help_text="Bulk litres, as last known.")
    declared = serializers.BooleanField(
        help_text="Whether `book` rests on a declared figure, not yet gauged."
    )
    age_in_days = serializers.SerializerMethodField(help_text="Of its youngest spirit, counted only in wood.")
    lots = serializers.SerializerMethodField()
    location = serializers.SerializerMethodField()

    class Meta:
        model = Holding
        fields: Any = (
            *("site", "vessel", "product", "lot", "owner", "duty_status", "unit", "book", "counted_on"),
            *("bottles", "size", "strength", "location", "age_in_days", *_CONTENTS),
        )

    def get_age_in_days(self, holding: Holding) -> int:
        return holdings.age_in_days(holding)

    @extend_schema_field(LotSerializer(many=True))
    def get_lots(self, holding: Holding) -> Any:
        return shown_lots(holdings.lots_of(holding), holding.unit)

    def get_location(self, holding: Holding) -> str:
        return holdings.location_of(holding)


class CaskSerializer(HoldingSerializer):
    cask_type = serializers.CharField(source="vessel.cask_type", allow_blank=True)
    original, regauged = Amount(), Amount(allow_null=True)
    loss_a_year = serializers.SerializerMethodField(help_text="In per cent of the original.")
    possible_leak = serializers.SerializerMethodField()

    class Meta(HoldingSerializer.Meta):
        fields = (
            *("site", "vessel", "location", "product", "lot", "owner", "duty_status", "unit", "book"),
            *("filled_on", "age_in_days", "original", "regauged", "regauged_on", "loss_a_year"),
            *("possible_leak", "neighbours_loss", "cask_type", *_CONTENTS),
        )

    def get_loss_a_year(self, cask: Holding) -> str | None:
        loss = holdings.yearly_loss(cask)
        return None if loss is None else f"{loss:zf}"

    def get_possible_leak(self, cask: Holding) -> bool:
        return cask.neighbours_loss is not None


class UncountedSerializer(serializers.ModelSerializer[Vessel]):
    site = serializers.CharField()
    vessel = serializers.CharField(source="code")
    product = serializers.CharField(source="held", allow_null=True, allow_blank=True)
    counted_on = serializers.DateField(allow_null=True)
    seen_on = serializers.DateField(allow_null=True, help_text="When it was last seen, with no gauging.")

    class Meta:
        model = Vessel
        fields = ("site", "vessel", "kind", "location", "product", "counted_on", "seen_on")


class UncountedCasesSerializer(HoldingSerializer):
    class Meta(HoldingSerializer.Meta):
        fields = (
            "site",
            "product",
            "lot",
            "owner",
            "duty_status",
            "size",
            "strength",
            "location",
            "counted_on",
        )


class PostingViewSet(ListViewSet):
    """Every change to the book, with the gaugings behind it. Each figure of the account is a sum of these."""

    serializer_class = PostingSerializer
    filterset_class = postings.PostingListing


class HoldingViewSet(ListViewSet):
    """What the book holds, now or at the end of a `day`, in vessels and as cased goods."""

    serializer_class = HoldingSerializer
    filterset_class = holdings.HoldingListing


class CaskViewSet(ListViewSet):
    """Filled casks, with what they lose a year."""

    serializer_class = CaskSerializer
    filterset_class = holdings.CaskListing


class CasesToCountViewSet(ListViewSet):
    """The cased goods that are still to count."""

    serializer_class = UncountedCasesSerializer
    filterset_class = stocktake.CasesToCountListing


class StocktakeViewSet(ListViewSet):
    """The vessels that are still to gauge. Cased goods are in `stocktake/cases/`."""

    serializer_class = UncountedSerializer
    filterset_class = stocktake.StocktakeListing

    @extend_schema(parameters=[FILE_FORMAT], responses=FILES, filters=True)
    @action(["GET"], detail=False, url_path="count-sheet", pagination_class=None)
    def count_sheet(self, request: Request) -> Any:
        """A sheet with a row for each of them, which the importer reads back as CSV or XLSX."""
        vessels = self.filter_queryset(self.get_queryset())
        cased = list(stocktake.cases_to_count(self.actor, request.query_params))
        return count_sheets.count_sheet(
            self.actor, vessels, request.query_params.get(PARAMETER, "pdf"), cased
        )
