"""Serializers only turn JSON into plain values and back. The services judge the values."""

from collections.abc import Mapping
from datetime import datetime
from functools import cache
from typing import Any

from django.utils.translation import gettext as _
from rest_framework import serializers
from rest_framework.request import Request

from measurements.text import CODE_LENGTH, PROSE_LENGTH


class Strict(serializers.Serializer[Any]):
    """Refuses a field that it does not know: a misspelt `supersedes` must not record something else."""

    def to_internal_value(self, data: Any) -> Any:
        unknown = {
            name: [_("There is no such field. These can be sent: %(fields)s.") % {"fields": self._writable()}]
            for name in (data if isinstance(data, Mapping) else ())
            if name not in self.fields
        }
        if unknown:
            raise serializers.ValidationError(unknown)
        return super().to_internal_value(data)

    def _writable(self) -> str:
        return ", ".join(name for name, field in self.fields.items() if not field.read_only)


class StrictModel(Strict, serializers.ModelSerializer[Any]):
    """Takes labels and limits from a model, but leaves uniqueness to the service and the database."""

    def get_validators(self) -> list[Any]:
        return []

    def build_standard_field(self, field_name: str, model_field: Any) -> tuple[Any, dict[str, Any]]:
        field_class, arguments = super().build_standard_field(field_name, model_field)
        arguments.pop("validators", None)
        return field_class, arguments


class Code(serializers.CharField):
    """A register, by its code."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=CODE_LENGTH, **kwargs)


class Digits(serializers.CharField):
    """A decimal string. A JSON number is taken too, with its digits as they were sent."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=CODE_LENGTH, **kwargs)


class Properties(serializers.DictField):
    child = Digits()

    def __init__(self, **kwargs: Any) -> None:
        kwargs.setdefault("help_text", "By name, as `GET catalogue/` declares them.")
        super().__init__(**{"required": False, **kwargs})


class Reference(serializers.IntegerField):
    """Evidence, by its id."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=1, max_value=2**53 - 1, **kwargs)

    def get_attribute(self, instance: Any) -> Any:
        return getattr(instance, f"{self.source}_id")


class SiteTime(serializers.DateTimeField):
    """Without an offset, a time is on the site's wall clock. It is answered with the site's offset."""

    def enforce_timezone(self, value: datetime) -> datetime:
        return value

    def get_attribute(self, instance: Any) -> Any:
        return instance.site.local(super().get_attribute(instance))


class ReasonSerializer(Strict):
    reason = serializers.CharField(max_length=PROSE_LENGTH, write_only=True)


class EvidenceSerializer(StrictModel):
    """What all evidence has. A subclass adds `SIGNATURE` to its fields."""

    SIGNATURE = (
        "supersedes",
        "reason",
        "state",
        "superseded_by",
        "recorded_at",
        "recorded_by",
        "approved_by",
    )

    site = Code()
    supersedes = Reference(
        required=False, allow_null=True, help_text="The id of the version that this corrects."
    )
    state = serializers.ChoiceField(["current", "superseded", "voided"], read_only=True)
    superseded_by = serializers.IntegerField(source="successor.pk", read_only=True, allow_null=True)
    recorded_at = SiteTime(read_only=True)
    recorded_by = serializers.CharField(read_only=True)
    approved_by = serializers.CharField(read_only=True, allow_null=True)


class RegisterSerializer(StrictModel):
    reason = serializers.CharField(
        max_length=PROSE_LENGTH, write_only=True, required=False, help_text="Required for a change."
    )


@cache
def shared(serializer_class: Any, *, partial: bool = False) -> Any:
    """One instance for all requests: building a serializer's fields took a seventh of a POST.

    Call only `run_validation` and `to_representation` on it, which leave nothing behind. It has no context.
    """
    return serializer_class(partial=partial)


def validated(serializer_class: Any, request: Request, *, partial: bool = False) -> dict[str, Any]:
    if request.data is None:
        raise serializers.ValidationError(_("The body must be an object, not null."))
    return dict(shared(serializer_class, partial=partial).run_validation(request.data))
