from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.rounding import RULES
from measurements.refusals import Fault, Refused
from measurements.sites import lists, services, tokens, users
from measurements.sites.models import Site, Token, User
from measurements.text import CODE_LENGTH
from measurements.web.api.serializers import Code, ReasonSerializer, RegisterSerializer, Strict, StrictModel
from measurements.web.api.views import RecordViewSet, RegisterViewSet


class LaterRulesSerializer(Strict):
    valid_from = serializers.DateField()
    rules = serializers.ChoiceField(list(RULES))

    def validate(self, attrs: dict[str, Any]) -> dict[str, str]:
        # A PATCH makes every nested field optional.
        if missing := self.fields.keys() - attrs.keys():
            raise serializers.ValidationError(dict.fromkeys(missing, _("This field is required.")))
        return {"valid_from": attrs["valid_from"].isoformat(), "rules": attrs["rules"]}


class SiteSerializer(RegisterSerializer):
    later_rules = LaterRulesSerializer(
        many=True, required=False, help_text="Each replaces `rules` from its day."
    )
    methods = serializers.ListField(
        child=serializers.CharField(max_length=CODE_LENGTH),
        required=False,
        max_length=100,
        help_text="The methods that its pages offer. Empty for all. The API and sheets take any.",
    )

    class Meta:
        model = Site
        fields = (
            *("code", "name", "excise_number", "time_zone", "rules", "later_rules", "temperature_scale"),
            *("requires_approval", "strict", "methods", "retired_on", "reason"),
        )


@extend_schema_field({"type": "array", "items": {"type": "string"}})
class SiteCodes(serializers.ListField):
    child = Code()

    def get_attribute(self, instance: Any) -> list[str]:
        return sorted(site.code for site in instance.sites.all())


class UserSerializer(RegisterSerializer):
    sites = SiteCodes(required=False, help_text="Empty where `all_sites` is true.")
    password = serializers.CharField(
        write_only=True, required=False, trim_whitespace=False, max_length=200, help_text="Only when adding."
    )

    class Meta:
        model = User
        fields = (
            *("username", "full_name", "email", "role", "all_sites", "sites"),
            *("expires_on", "disabled", "password", "reason"),
        )


class TokenSerializer(StrictModel):
    user = serializers.CharField(max_length=150)
    state = serializers.ChoiceField(["active", "expired", "revoked"], read_only=True)

    class Meta:
        model = Token
        fields = ("id", "user", "name", "prefix", "state", "created_at", "expires_at", "revoked_at")
        read_only_fields = ("prefix", "created_at", "revoked_at")


class IssuedTokenSerializer(TokenSerializer):
    token = serializers.CharField(read_only=True, help_text="Shown only this once.")

    class Meta(TokenSerializer.Meta):
        fields = (*TokenSerializer.Meta.fields, "token")  # type: ignore[assignment]


_SITE = {"code": "W1", "name": "Warehouse 1", "time_zone": "Europe/Warsaw", "rules": "oiml"}


@extend_schema_view(create=extend_schema(examples=[OpenApiExample("A site", _SITE, request_only=True)]))
class SiteViewSet(RegisterViewSet):
    """Warehouses and distilleries."""

    serializer_class = SiteSerializer
    filterset_class = lists.SiteListing

    def add(self, **details: Any) -> Site:
        return services.create_site(actor=self.actor, **details)

    def change(self, row: Site, **changes: Any) -> Site:
        return services.change_site(actor=self.actor, site=row, **changes)


class UserViewSet(RegisterViewSet):
    """Accounts, each with one role, at some sites or at all."""

    serializer_class = UserSerializer
    filterset_class = lists.UserListing
    lookup_field = "username"
    fixed = ("username",)

    def add(self, **details: Any) -> User:
        return users.create_user(actor=self.actor, **details)

    def change(self, row: User, **changes: Any) -> User:
        if "password" in changes:
            raise Refused(Fault("password", _("A password is changed in the admin.")))
        return users.change_user(actor=self.actor, user=row, **changes)


class TokenViewSet(RecordViewSet):
    """Keys to this API. Only their hashes are kept."""

    serializer_class = TokenSerializer
    filterset_class = lists.TokenListing

    @extend_schema(responses={201: IssuedTokenSerializer})
    def create(self, request: Request) -> Response:
        sent = self.sent()
        token, secret = tokens.issue_token(actor=self.actor, user=users.find_user(sent.pop("user")), **sent)
        return Response({**TokenSerializer(token).data, "token": secret}, status.HTTP_201_CREATED)

    @extend_schema(request=ReasonSerializer)
    @action(["POST"], detail=True)
    def revoke(self, request: Request, pk: str) -> Response:
        token = self.get_object()
        return self.answer(tokens.revoke_token(actor=self.actor, token=token, **self.sent(ReasonSerializer)))


ROUTES = {"sites": SiteViewSet, "users": UserViewSet, "tokens": TokenViewSet}
