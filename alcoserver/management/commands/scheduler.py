from argparse import ArgumentParser
from typing import Any

from celery import signals
from celery.apps import beat
from django.core.management import BaseCommand

from alcoserver.celery import app
from alcoserver.serving.broker import check_broker
from alcoserver.serving.heartbeat import add_heartbeat_argument, beat_on
from alcoserver.serving.installation import close_connections


class Command(BaseCommand):
    help = "Run only the scheduler of periodic tasks."
    needs_clean_up = False
    requires_system_checks = []  # Celery runs them itself.

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_heartbeat_argument(parser)

    def handle(self, *args: Any, verbosity: int, **options: Any) -> None:
        beat_on(signals.after_task_publish, options["heartbeat"])
        check_broker()
        close_connections()
        # Kept in memory: what is due is found in the database, and a file could be corrupt after a crash.
        Beat(
            app=app,
            scheduler="celery.beat:Scheduler",
            loglevel="INFO" if verbosity > 1 else "WARNING",
            quiet=True,
        ).run()


class Beat(beat.Beat):
    def install_sync_handler(self, service: object) -> None:
        """There is no schedule to save on a signal, and Celery's attempt fails if it is still starting."""
