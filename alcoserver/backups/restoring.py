"""Restoring a backup. Tables, rows, migrations and verification are one transaction."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from alcoserver.backups import tables
from alcoserver.backups.archive import Backup, refusal
from alcoserver.backups.folders import Displaced, files_in_place
from alcoserver.backups.making import name_of, sha256_of
from alcoserver.serving.signals import interruption_postponed
from measurements.inspection.verification import Finding, Report, verify
from measurements.ledger import tree
from measurements.ledger.appending import log_event
from measurements.sites.models import Site, User
from measurements.vessels.models import Product


@dataclass(frozen=True)
class Restored:
    report: Report
    displaced: Displaced


def migrations_of(backup: Backup) -> set[tables.Migration]:
    known = {".".join(each): each for each in tables.carried(MigrationLoader(None).graph.nodes)}
    for name in backup.manifest.migrations:
        if name not in known:
            raise backup.too_new(f"{backup.manifest.release} made it, after the migration {name}")
    if not backup.manifest.migrations:
        raise backup.damaged("it names no migration")
    return {known[name] for name in backup.manifest.migrations}


def restore(
    backup: Backup, *, found: Callable[[Finding], object], despite_findings: bool = False
) -> Restored:
    """Call it as the tables' owner, on a database that is migrated."""
    migrations, latest = migrations_of(backup), tables.carried(MigrationLoader(None).graph.nodes)
    details = {"file": name_of(backup.path), "sha256": sha256_of(backup.path)}
    # The files outlast the transaction, so that a failed commit takes them back too.
    with ExitStack() as committing, ExitStack() as files, transaction.atomic(durable=True):
        # Asked before the lock as well, so that a mistake does not bring a working installation to a halt.
        _refuse_unless_empty()
        tables.lock(tables.models_after(latest), "ACCESS EXCLUSIVE")
        _refuse_unless_empty()
        _migrate_back(latest - migrations, backup)
        tables.load(backup, tables.models_after(migrations))
        entries = tree.current_size()
        displaced = files.enter_context(files_in_place(backup))
        _migrate_forward()
        report = verify(found=found)
        if not (report.passed or despite_findings):
            raise refusal(f"{report} Nothing was restored. --despite-findings would restore it as it is.")
        outcome = {
            "made_at": backup.manifest.made_at,
            "entries": entries,
            "problems": report.problems,
            "known_lost": max(displaced.signed - entries, 0),
        }
        log_event("backup.restored", details | outcome, actor=None)
        # Ctrl-C between the commit and the end would take the keys from a database that stays restored.
        committing.enter_context(interruption_postponed())
    return Restored(report, displaced)


def _refuse_unless_empty() -> None:
    # Every other record belongs to one of these. The server's own checkpoints and checks are no records.
    if any(model.objects.exists() for model in (User, Site, Product)):
        raise refusal(
            "This installation holds records, and a restore goes only into an empty one. "
            "Name a new data folder in ALCOSERVER_DATA_DIR, or an empty database in DATABASE_URL."
        )


def _migrate_back(later: set[tables.Migration], backup: Backup) -> None:
    """Give the empty tables the shape that they had for the backup."""
    executor = MigrationExecutor(connection, _settle)
    graph = executor.loader.graph
    undone = dict.fromkeys(each for node in sorted(later) for each in graph.backwards_plan(node))
    if tables.carried(undone) != later:
        raise backup.damaged("its list of migrations has a gap")
    if undone:
        executor.migrate(None, plan=[(graph.nodes[each], True) for each in undone])


def _migrate_forward() -> None:
    executor = MigrationExecutor(connection, _settle)
    executor.migrate(executor.loader.graph.leaf_nodes())


def _settle(*progress: Any) -> None:
    """Migrations expect a commit between them: a table cannot be altered while its checks are deferred."""
    connection.check_constraints()
