from datetime import UTC, date, timedelta
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.utils import timezone

from measurements.access import Role
from measurements.commands import ServiceCommand
from measurements.demo import examples, incidents, opening, registers, visit, year
from measurements.durable import whole_file
from measurements.inspection.watching import request_verification
from measurements.instruments.models import Calibration
from measurements.ledger.appending import logged
from measurements.ledger.models import Entry
from measurements.recalculation.schedules import give_each_site_its_nightly
from measurements.recalculation.working import work_off
from measurements.sites import users
from measurements.sites.models import Site, User
from measurements.stock.closing import close_period
from measurements.stock.reports.casks import mark_leaks


class Command(ServiceCommand):
    help = "Load a made-up warehouse into an empty installation, and print a login for each role."

    def handle(self, *args: Any, **options: Any) -> None:
        if not User.objects.filter(username=registers.login_of(Role.MANAGER)).exists():
            if Site.objects.exists():
                raise CommandError(
                    "This installation has records of its own, and made-up ones could never be removed. "
                    "Set ALCOSERVER_DATA_DIR to another folder."
                )
            today = timezone.now().date()
            with logged():
                registers.load(_first_day(today), today)
        if not Calibration.objects.filter(certificate=incidents.LAST_CERTIFICATE).exists():
            self.say("Loading a made-up year of records.")
            _load_the_year(
                Entry.objects.get(kind=Site.ledger_kind, action="site.created", site=registers.SITE)
                .time.astimezone(UTC)
                .date()
            )
        password = _password()
        self.stdout.write("Log in to the made-up warehouse as one of these:")
        for role in (Role.MANAGER, Role.OPERATOR, Role.METROLOGIST, Role.INSPECTOR):
            self.stdout.write(f"  User: {registers.login_of(role):17} Password: {password}")


def _first_day(today: date) -> date:
    return today.replace(year=today.year - 1, day=1)


def _load_the_year(today: date) -> None:
    operator, metrologist, manager = (
        users.find_user(registers.login_of(role)) for role in (Role.OPERATOR, Role.METROLOGIST, Role.MANAGER)
    )
    start, yesterday = _first_day(today), today - timedelta(1)
    opening.bring_on(manager, start)
    year.Year(operator, start).record()
    examples.record_all(operator, examples.drafts(yesterday))
    incidents.correct_and_void(operator, yesterday)
    incidents.leave_a_run_unbooked(operator, yesterday)
    regauged = year.month_start(start, year.REGAUGE_MONTH + 1) - timedelta(1)
    close_period(actor=manager, site=registers.SITE, last_day=regauged)
    incidents.answer_the_opening_stock(manager, start)
    incidents.find_the_thermometer_wrong(metrologist, start, today)
    work_off()
    mark_leaks(Site.objects.all())
    visit.record(users.find_user(registers.login_of(Role.INSPECTOR)), today)
    give_each_site_its_nightly()
    request_verification(actor=manager)


def _password() -> str:
    """Generated once and kept in the data folder, so that every start can print the same one."""
    kept = settings.DATA_DIR / "demo-password"
    accounts = [users.find_user(registers.login_of(role)) for role in Role.values]
    if kept.exists() and all(account.has_usable_password() for account in accounts):
        return str(kept.read_text())
    password = users.generated_password()
    for account in accounts:
        users.set_password(actor=None, user=account, password=password)
    kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with whole_file(kept, replace=True) as file:
        file.write(password.encode())
    return password
