from django.apps import AppConfig


class AlcoserverConfig(AppConfig):
    name = "alcoserver"

    def ready(self) -> None:
        # Tasks are sent through whichever Celery app is the default, in every thread.
        from alcoserver.celery import app

        app.set_default()
