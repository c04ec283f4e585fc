"""Gaugings, readings and results as plain Django models with django-simple-history, to race against."""

from typing import Any

from django.db import models
from simple_history.models import HistoricalRecords

import benchmarks.warehouse  # noqa: F401  (sets Django up)
from measurements.gauging.models import Gauging, Reading, Result


def plain_model(model: Any, gauging: Any = None) -> Any:
    """The same columns, with a history. The only index and constraint are those of the link to a gauging."""
    fields: dict[str, Any] = {"id": models.BigIntegerField(primary_key=True)}
    for field in model._meta.concrete_fields:
        if field.name == "gauging":
            fields["gauging"] = models.ForeignKey(gauging, models.PROTECT)
        elif field.is_relation:
            fields[field.attname] = models.BigIntegerField(null=True)
        elif field.name != "id":
            fields[field.name] = field.clone()
    meta = type("Meta", (), {"app_label": "benchmarks"})
    history = HistoricalRecords(app="benchmarks", history_user_id_field=models.BigIntegerField(null=True))
    namespace = {**fields, "history": history, "Meta": meta, "__module__": __name__}
    return type(f"Plain{model.__name__}", (models.Model,), namespace)


PlainGauging = plain_model(Gauging)
PlainReading, PlainResult = plain_model(Reading, PlainGauging), plain_model(Result, PlainGauging)
