import io
from argparse import ArgumentParser
from contextlib import ExitStack, suppress
from typing import Any

from django.contrib.auth import get_user_model
from django.core.management import BaseCommand, call_command

from alcoserver import environment
from alcoserver.embedded.locks import Lock
from alcoserver.embedded.server import create_run_folder
from alcoserver.environment import StartupError
from alcoserver.serving import schema
from alcoserver.serving.address import add_address_arguments, reserve, url_of
from alcoserver.serving.broker import check_broker
from alcoserver.serving.installation import close_connections, open_installation
from alcoserver.serving.signals import Interrupted, raise_if_interrupted
from alcoserver.serving.supervisor import Supervisor


class Command(BaseCommand):
    help = "Migrate, then run the web server, the workers and the scheduler until stopped."
    # It opens the installation itself, once it knows that it is the only instance and has its port.
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_address_arguments(parser)
        parser.add_argument(
            "--demo", action="store_true", help="Load a made-up warehouse, and show its logins."
        )

    def handle(self, *args: Any, host: str, port: int, demo: bool, **options: Any) -> None:
        # Being told to stop is how a server ends well.
        with suppress(Interrupted), ExitStack() as stack:
            folder = environment.data_dir()
            run_folder = create_run_folder(folder)
            instance = Lock(run_folder / "serve")
            if not instance.acquire(wait=False):
                raise StartupError(f"Alcoserver is already running{instance.path.read_text()} for {folder}.")
            stack.callback(instance.release)
            instance.path.write_text("")

            supervisor = Supervisor(run_folder, self._report)
            supervisor.clear()
            reserved = stack.enter_context(reserve(host, port))
            instance.path.write_text(f" at {url_of(reserved)}")

            leases = stack.enter_context(open_installation())
            check_broker()
            schema.migrate()
            self._report(f"Starting, with the data folder {folder}")
            greeting = self._load_demo() if demo else self._first_steps()
            close_connections()
            raise_if_interrupted()

            stack.callback(supervisor.stop)
            supervisor.start(reserved)
            self.stdout.write(f"Alcoserver is running at {url_of(reserved)}\n{greeting}Press Ctrl-C to stop.")
            self.stdout.flush()
            supervisor.watch(leases)

    def _load_demo(self) -> str:
        logins = io.StringIO()
        call_command("load_demo", stdout=logins)
        return logins.getvalue()

    def _first_steps(self) -> str:
        if get_user_model().objects.exists():
            return ""
        return "There is no user yet. Make one with: alcoserver create_user NAME --role manager\n"

    def _report(self, message: str) -> None:
        self.stderr.write(message, style_func=str)
