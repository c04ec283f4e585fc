import time
from argparse import ArgumentParser
from contextlib import suppress
from functools import partial
from typing import Any

from django.core.management import CommandError
from django.db import InterfaceError, OperationalError, connection, transaction

from measurements.access import Duty, require
from measurements.commands import ServiceCommand, day_argument
from measurements.ledger.appending import logged
from measurements.recalculation import causes, runs, scopes, states, working
from measurements.recalculation.describing import run_in_words
from measurements.recalculation.lists import DifferenceListing, RunListing
from measurements.recalculation.models import Run
from measurements.recalculation.tally import STOCKS, signed
from measurements.refusals import Conflict
from measurements.sites.lists import visible_sites
from measurements.sites.models import User
from measurements.sites.users import find_user
from measurements.text import CODE_LENGTH, text_fault
from measurements.waking import wake_now

SHOWN = 20
DATABASE_PATIENCE_SECONDS = 60


class Command(ServiceCommand):
    help = "Compute stored gaugings again, and report what differs. With --apply, add the new results."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--user", required=True, metavar="NAME", help="The manager who asks for it.")
        parser.add_argument("--site", metavar="CODE", help="Default: each of the user's sites.")
        parser.add_argument(
            "--from", dest="day_from", type=day_argument, metavar="DATE", help="The first day."
        )
        parser.add_argument("--to", dest="day_to", type=day_argument, metavar="DATE", help="The last day.")
        for name in ("instrument", "vessel", "product"):
            parser.add_argument(f"--{name}", metavar="CODE", help=f"Only gaugings with this {name}.")
        parser.add_argument("--method", default="", metavar="NAME", help="Only gaugings by this method.")
        parser.add_argument("--reason", default="Asked for on the command line.", help="For the record.")
        parser.add_argument("--apply", action="store_true", help="Supersede the results that differ.")
        parser.add_argument("--all", action="store_true", help=f"List every difference, not only {SHOWN}.")

    def handle(self, *args: Any, user: str, site: str | None, **options: Any) -> None:
        actor = find_user(user)
        require(actor, Duty.MANAGE)
        details = {name: options[name] for name in ("reason", "apply", *scopes.FIELDS)}
        started: list[Run] = []
        try:
            with logged():
                for code in [site] if site is not None else _sites(actor, details):
                    started.append(runs.start_run(actor=actor, site=code, **details))
            ended = [self._see_through(actor, run) for run in started]
        except KeyboardInterrupt:
            # The interruption may have cut a statement in two.
            connection.close()
            for run in Run.objects.filter(pk__in=[run.pk for run in started], state__in=Run.ACTIVE):
                with suppress(Conflict):  # it has just ended
                    self.say(run_in_words(runs.cancel_run(actor=actor, run=run, reason="Interrupted.")))
            raise
        for run in ended:
            self.stdout.write(run_in_words(run))
            self._list_differences(actor, run, options["all"])
        if not ended:
            self.say("There is no site yet.")
        if any(run.state == Run.State.WAITING for run in ended):
            self.say("No result was changed. Apply the report in the admin, or run this again with --apply.")
        if unfinished := [run for run in ended if run.state in (Run.State.FAILED, Run.State.CANCELLED)]:
            raise CommandError(f"Recalculation {unfinished[0]} did not get to the end.")

    def _see_through(self, actor: User, run: Run) -> Run:
        """Works beside the workers, and so needs none."""
        said = answered = time.monotonic()
        while True:
            try:
                busy = working.advance(run, on_claim=partial(wake_now, states.WORK))
                seen: Any = RunListing.visible(actor).get(pk=run.pk)
            except (OperationalError, InterfaceError):
                if time.monotonic() - answered > DATABASE_PATIENCE_SECONDS:
                    raise
                self.say("Waiting for the database…")
                connection.close()
                time.sleep(1)
                continue
            answered = time.monotonic()
            if not seen.is_active:
                return seen  # type: ignore[no-any-return]
            if seen.size and answered - said >= 1:
                said = answered
                self.say(f"{seen.site} {seen}: {seen.state}, {seen.done} of {seen.size} gaugings")
            if not busy:
                time.sleep(0.05)

    @transaction.atomic
    def _list_differences(self, actor: User, run: Run, every_one: bool) -> None:
        rows = DifferenceListing.visible(actor).filter(run=run, stage=run.stage).order_by("gauging_id")
        for each in rows.iterator(1000) if every_one else rows[:SHOWN]:
            amounts = (
                each.stock and f"{each.before} → {each.after} ({signed(each.change)} {STOCKS[each.stock]})"
            )
            why = "; ".join(map(causes.in_words, each.causes))
            parts = (each.gauging, each.gauging.day, each.gauging.vessel, amounts, each.status, why)
            self.stdout.write("  ".join(str(part) for part in parts if part))
        if not every_one and (more := (run.applied or run.report)["changed"] - SHOWN) > 0:
            self.stdout.write(f"… and {more} more, which the admin and --all list.")


def _sites(actor: User, details: dict[str, Any]) -> list[str]:
    """Those that have the instrument and the vessel. If none has, all: the first will refuse."""
    sites = visible_sites(actor)
    named = {f"{name}s__code": details[name] for name in ("instrument", "vessel") if details[name]}
    storable = not any(text_fault(code, CODE_LENGTH) for code in named.values())
    return [site.code for site in (storable and sites.filter(**named)) or sites]
