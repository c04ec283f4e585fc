import gc
import os
from typing import Any

from celery import Celery, signals
from django.db import close_old_connections

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "alcoserver.settings")

app = Celery("alcoserver")
app.config_from_object("django.conf:settings", namespace="CELERY")
# Without this, Celery reconnects to PostgreSQL for every task.
app.conf.update(CELERY_DB_REUSE_MAX=10_000)
app.autodiscover_tasks()


@signals.task_prerun.connect
def _check_the_connection(**signal: Any) -> None:
    """A worker keeps its connection between tasks, so it must notice one that the server has dropped."""
    close_old_connections()


@signals.worker_process_init.connect
def _freeze_what_is_loaded(**signal: Any) -> None:
    """Keeps the imported modules out of full collections, each of which would hold up a result."""
    gc.freeze()


@signals.setup_logging.connect
def _keep_djangos_logging(**signal: Any) -> None:
    """That this is connected stops Celery from setting up logging of its own."""
