from decimal import Decimal
from typing import Any

from rest_framework import serializers

from measurements.stock import labels
from measurements.stock.bookkeeping.terms import written


class Amount(serializers.CharField):
    """A figure of the account, with all of its digits. One that is not `required` may be absent."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(read_only=kwargs.get("required", True), **kwargs)

    def to_representation(self, value: Any) -> str:
        return written(Decimal(value))


class Exceptions(serializers.ListField):
    child = serializers.ChoiceField(list(labels.EXCEPTIONS))

    def __init__(self) -> None:
        super().__init__(read_only=True)

    def to_representation(self, data: Any) -> list[Any]:
        return str(data).split()
