import os
import re
import socket
import sys
from typing import Any

from django.db.backends.postgresql import base

from alcoserver.database import PATIENT, waits


class DatabaseWrapper(base.DatabaseWrapper):
    network_options = PATIENT

    def get_connection_params(self) -> dict[str, Any]:
        """Whatever the URL states comes first."""
        defaults = {"application_name": _name_of_this_process(), **self.network_options}
        return defaults | super().get_connection_params()

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        connection = super().get_new_connection(conn_params)
        waits.watch(connection, conn_params)
        return connection

    def chunked_cursor(self) -> Any:
        """A named cursor cannot outlast a transaction under a pooler, so outside one all rows come at once.

        To keep memory flat, use `iterator()` inside `transaction.atomic()`.
        """
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()


def _name_of_this_process() -> str:
    """By which one that waits for a lock can say who holds it. No argument is shown: it may be a secret."""
    command = [word for word in sys.argv[1:2] if re.fullmatch(r"[a-z_]{1,20}", word)]
    return " ".join(["alcoserver", *command, f"{os.getpid()}@{socket.gethostname()}"])
