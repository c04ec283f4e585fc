import os
from argparse import SUPPRESS, ArgumentParser
from importlib import import_module
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from gunicorn.app.base import BaseApplication

from alcoserver.serving.address import add_address_arguments, reserve, url_of
from alcoserver.serving.installation import close_connections
from alcoserver.serving.sizing import cores, process_count


class Command(BaseCommand):
    help = "Run only the web server."
    needs_clean_up = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)
        parser.add_argument(
            "--processes", type=process_count, default=max(cores(), 2), metavar="N", help="Default: by cores."
        )
        # How `serve` passes on the port that it has reserved.
        parser.add_argument("--socket", type=int, help=SUPPRESS)

    def handle(
        self, *args: Any, host: str, port: int, processes: int, socket: int | None, **options: Any
    ) -> None:
        if socket is None:
            reserved = reserve(host, port)
            self.stderr.write(f"The web server is starting at {url_of(reserved)}", style_func=str)
            socket = reserved.detach()
        close_connections()
        WebServer(socket, processes).run()


class WebServer(BaseApplication):  # type: ignore[misc]
    def __init__(self, socket: int, processes: int) -> None:
        self._settings = {
            "bind": f"fd://{socket}",
            "workers": processes,
            "worker_class": "gthread",
            "threads": 8,
            "preload_app": True,
            "graceful_timeout": 10,
            "loglevel": "warning",
            # A heartbeat file on a busy disk can stall a worker until it is taken for dead.
            "worker_tmp_dir": "/dev/shm" if os.access("/dev/shm", os.W_OK) else None,
            # Newer releases would open one in the home folder, the same for every installation.
            "control_socket_disable": True,
        }
        if settings.TRUSTED_PROXIES:
            # Or gunicorn would believe any program on this machine about the scheme.
            self._settings["forwarded_allow_ips"] = ""
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._settings.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        return import_module("alcoserver.wsgi").application
