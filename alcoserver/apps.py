from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class AlcoserverConfig(AppConfig):
    name = "alcoserver"

    def ready(self) -> None:
        # Tasks are sent through whichever Celery app is the default, in every thread.
        from alcoserver.backups import scheduling
        from alcoserver.celery import app
        from alcoserver.serving import broker
        from measurements.home.conditions import CONDITIONS
        from measurements.ledger.wording import EVENTS

        app.set_default()
        CONDITIONS.extend([scheduling.condition, broker.condition])
        EVENTS["backup.made"] = _("A backup of %(entries)s entries was made")
        EVENTS["backup.restored"] = _(
            "The backup of %(made_at)s, with %(entries)s entries, was restored. Problems found: %(problems)s"
        )
