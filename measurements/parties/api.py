from typing import Any

from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view

from measurements.parties import services
from measurements.parties.lists import PartyListing
from measurements.parties.models import Party
from measurements.web.api.serializers import RegisterSerializer
from measurements.web.api.views import RegisterViewSet

_PARTY = {"code": "OWN1", "name": "Owner one"}


class PartySerializer(RegisterSerializer):
    class Meta:
        model = Party
        fields = ("code", "name", "address", "tax_number", "excise_number", "aliases", "retired_on", "reason")


@extend_schema_view(create=extend_schema(examples=[OpenApiExample("An owner", _PARTY, request_only=True)]))
class PartyViewSet(RegisterViewSet):
    """Owners, customers, consignees and carriers. They are shared by all sites."""

    serializer_class = PartySerializer
    filterset_class = PartyListing

    def add(self, **details: Any) -> Party:
        return services.create_party(actor=self.actor, **details)

    def change(self, row: Party, **changes: Any) -> Party:
        return services.change_party(actor=self.actor, party=row, **changes)


ROUTES = {"parties": PartyViewSet}
