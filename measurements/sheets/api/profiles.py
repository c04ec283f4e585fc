from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers

from measurements.access import Duty
from measurements.sheets import profiles
from measurements.sheets.lists import ProfileListing
from measurements.sheets.models import ImportProfile
from measurements.sheets.options import CHOICES, LABELS, MAPPINGS
from measurements.web.api.serializers import Code, RegisterSerializer
from measurements.web.api.views import SiteRegisterViewSet

_TEXTS = {"type": "object", "additionalProperties": {"type": "string"}}


@extend_schema_field(
    {
        "type": "object",
        "properties": {
            **dict.fromkeys(MAPPINGS, _TEXTS),
            **{
                name: {"type": "string", **({"enum": CHOICES[name]} if name in CHOICES else {})}
                for name in LABELS
            },
        },
    }
)
class OptionsField(serializers.JSONField):
    """How to read a file. In a multipart request it is a field that holds JSON."""

    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault(
            "help_text",
            "`columns` maps the file's headings to ours, or to nothing; `fixed` gives values for every row. "
            "Any other option that is left out is decided from the file.",
        )
        super().__init__(**kwargs)

    def to_internal_value(self, data: Any) -> Any:
        try:
            options = super().to_internal_value(data)
        except RecursionError:
            self.fail("invalid")
        if not (isinstance(options, dict) and all(name.isascii() for name in options)):
            raise serializers.ValidationError(_("Give an object of options, by their names."))
        return options


class ProfileSerializer(RegisterSerializer):
    site = Code()
    options = OptionsField()

    class Meta:
        model = ImportProfile
        fields = ("site", "code", "name", "options", "retired_on", "reason")


_PROFILE = {
    "site": "W1",
    "code": "METER",
    "options": {
        "columns": {"Probe": "vessel", "Dichte": "density [g/cm3]", "T": "sample_temperature"},
        "fixed": {"density_instrument": "DM1", "product": "NMS"},
        "decimal_mark": "comma",
    },
}


@extend_schema_view(
    create=extend_schema(examples=[OpenApiExample("A meter's export", _PROFILE, request_only=True)])
)
class ProfileViewSet(SiteRegisterViewSet):
    """How to read one kind of gauging sheet. A change that names `options` replaces them all."""

    serializer_class = ProfileSerializer
    filterset_class = ProfileListing
    duty = Duty.GAUGE
    fixed = ("site", "code")

    def add(self, **details: Any) -> ImportProfile:
        return profiles.create_profile(actor=self.actor, **details)

    def change(self, row: ImportProfile, **changes: Any) -> ImportProfile:
        return profiles.change_profile(actor=self.actor, profile=row, **{"options": row.options, **changes})
