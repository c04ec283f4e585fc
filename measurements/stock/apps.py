from importlib import import_module

from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StockConfig(AppConfig):
    name = "measurements.stock"

    def ready(self) -> None:
        # The guard must listen wherever a gauging can be corrected, and any process may approve a movement.
        import_module("measurements.stock.movements.corrections")
        import_module("measurements.stock.movements.recording")
        import_module("measurements.ledger.wording").VERBS["closed"] = _("The period to %(title)s was closed")
