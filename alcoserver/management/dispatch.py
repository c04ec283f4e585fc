"""Finds the management command that was asked for, and runs it with what it needs."""

import gc
import sys
from argparse import Namespace
from contextlib import ExitStack
from importlib.metadata import version

import django
import kombu.exceptions
import redis
from django.core.management import BaseCommand, CommandError, ManagementUtility, get_commands
from django.db import OperationalError, ProgrammingError, connection
from django.db.migrations.exceptions import MigrationSchemaMissing
from psycopg.errors import InsufficientPrivilege

from alcoserver.environment import OWNER_URL, StartupError
from alcoserver.serving import roles, schema
from alcoserver.serving.broker import broker_failure
from alcoserver.serving.installation import database_failure, open_installation
from alcoserver.serving.signals import interrupt_on_signals, raise_if_interrupted

PROGRAM = "alcoserver"

# Commands of Django and of libraries, which cannot say so themselves.
_WITHOUT_DATABASE = {
    "check",
    "collectstatic",
    "compilemessages",
    "diffsettings",
    "findstatic",
    "makemessages",
    "makemigrations",
    "optimizemigration",
    "sendtestemail",
    "spectacular",
    "squashmigrations",
    "startapp",
    "startproject",
}
_WITHOUT_MIGRATIONS = {"dbshell", "inspectdb", "migrate", "showmigrations", "sqlmigrate"}


def dispatch(arguments: list[str]) -> int:
    """Run a command line, and return its exit status."""
    name, *rest = arguments or ["help"]
    if name in {"--version", "version"}:
        print(PROGRAM, version("alcoserver"))
        return 0
    django.setup()
    # What has been imported stays for good, so later collections need not look at it.
    gc.freeze()
    gc.enable()
    utility = ManagementUtility([PROGRAM, *arguments])
    if name in {"help", "--help", "-h"}:
        print(_help(utility, rest))
        return 0
    command = utility.fetch_command(name)
    try:
        options = command.create_parser(PROGRAM, name).parse_args(rest)
    except CommandError as error:
        print(f"{str(error).removeprefix('Error: ')}. See `{PROGRAM} {name} --help`.", file=sys.stderr)
        return 1
    if options.settings or options.pythonpath:
        raise StartupError(
            "Set DJANGO_SETTINGS_MODULE and PYTHONPATH in place of --settings and --pythonpath."
        )
    try:
        _run(name, command, options)
    except (CommandError, OperationalError, kombu.exceptions.OperationalError, redis.RedisError) as error:
        if options.traceback:
            raise
        if isinstance(error, CommandError):
            print(error, file=sys.stderr)
            return error.returncode
        raise (database_failure if isinstance(error, OperationalError) else broker_failure)(error) from None
    except (MigrationSchemaMissing, ProgrammingError) as error:
        # The first is typically a role that may not create tables, which is the default since PostgreSQL 15.
        denied = isinstance(error, MigrationSchemaMissing) or isinstance(
            error.__cause__, InsufficientPrivilege
        )
        if options.traceback or not denied:
            raise
        raise StartupError(
            f"{database_failure(error)}. If another role owns the tables, `migrate` and `restore` need "
            f"its URL in {OWNER_URL}."
        ) from None
    return 0


def _run(name: str, command: BaseCommand, options: Namespace) -> None:
    keywords = vars(options).copy()
    positionals = keywords.pop("args", ())
    checks_database = name == "check" and bool(options.databases)
    if getattr(command, "needs_clean_up", True):
        interrupt_on_signals()
    with ExitStack() as stack:
        if getattr(command, "needs_database", name not in _WITHOUT_DATABASE) or checks_database:
            stack.enter_context(open_installation())
            if name == "migrate":
                stack.enter_context(schema.migration_lock())
                stack.enter_context(roles.as_owner())
            elif getattr(command, "needs_migrations", name not in _WITHOUT_MIGRATIONS):
                schema.make_usable()
        elif name == "makemigrations":
            # It would wait for a server only to compare histories, which it skips for this engine.
            connection.settings_dict["ENGINE"] = "django.db.backends.dummy"
        raise_if_interrupted()
        command.execute(*positionals, **keywords)


def _help(utility: ManagementUtility, arguments: list[str]) -> str:
    if arguments == ["--commands"]:
        return utility.main_help_text(commands_only=True)
    if arguments:
        return utility.fetch_command(arguments[0]).create_parser(PROGRAM, arguments[0]).format_help().rstrip()
    ours = sorted(name for name, app in get_commands().items() if app.startswith((PROGRAM, "measurements")))
    summaries = [
        f"  {name:<17} {utility.fetch_command(name).help.partition('. ')[0].rstrip('.')}" for name in ours
    ]
    return "\n".join(
        [
            f"Usage: {PROGRAM} COMMAND [OPTIONS]",
            "",
            *summaries,
            "",
            f"`{PROGRAM} COMMAND --help` explains one. `{PROGRAM} help --commands` adds Django's own.",
        ]
    )
