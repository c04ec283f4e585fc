import os
import socket
import warnings
from argparse import ArgumentParser
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning
from django.core.management import BaseCommand, CommandError

from alcoserver.celery import app
from alcoserver.serving.broker import check_broker
from alcoserver.serving.heartbeat import add_heartbeat_argument, beat_on
from alcoserver.serving.installation import close_connections
from alcoserver.serving.sizing import cores, process_count


class Command(BaseCommand):
    help = "Run only a worker, for one queue."
    needs_clean_up = False
    requires_system_checks = []  # Celery runs them itself.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--queue",
            required=True,
            choices=["results", "batches"],
            help="`results` is work that someone is waiting for; `batches` is long work, at low priority.",
        )
        parser.add_argument("--processes", type=process_count, metavar="N", help="Default: by cores.")
        add_heartbeat_argument(parser)

    def handle(self, *args: Any, queue: str, processes: int | None, verbosity: int, **options: Any) -> None:
        beat_on(signals.heartbeat_sent, options["heartbeat"])
        check_broker()
        close_connections()
        if queue == "batches":
            os.nice(10)
        # Its advice to root, to pass --uid, cannot be followed here.
        warnings.filterwarnings("ignore", category=SecurityWarning)
        worker = app.Worker(
            hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
            queues=[queue],
            pool_cls="prefork",
            concurrency=processes or (cores() if queue == "batches" else min(cores(), 2)),
            loglevel="INFO" if verbosity > 1 else "WARNING",
            without_gossip=True,
            without_mingle=True,
            quiet=True,
        )
        worker.start()
        if worker.exitcode:
            raise CommandError(f"The worker for {queue} ended with status {worker.exitcode}.")
