from datetime import date, datetime
from typing import Any

from measurements.access import Role
from measurements.commands import ServiceCommand
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.gauging.recording import record_gauging
from measurements.instruments.services import CalibrationDraft, create_instrument, record_calibration
from measurements.ledger.appending import logged
from measurements.sites import users
from measurements.sites.models import Site, User
from measurements.sites.services import create_site
from measurements.vessels.services import create_product, create_vessel


class Command(ServiceCommand):
    help = "Load a made-up warehouse, and print a login for each role."

    def handle(self, *args: Any, **options: Any) -> None:
        if not Site.objects.filter(code="DEMO").exists():
            with logged():
                self.load()
        for role in Role.values:
            password = users.generated_password()
            users.set_password(actor=None, user=User.objects.get(username=f"demo-{role}"), password=password)
            self.stdout.write(f"demo-{role}  {password}")

    def load(self) -> None:
        actor = users.create_user(actor=None, username="demo-manager", role="manager", all_sites=True)
        create_site(actor=actor, code="DEMO", name="Made-up warehouse", time_zone="Europe/Warsaw")
        for role in ("operator", "metrologist", "inspector"):
            users.create_user(actor=actor, username=f"demo-{role}", role=role, sites=["DEMO"])
        create_product(actor=actor, code="DEMO-NMS", name="New make spirit", family="spirit")
        create_vessel(actor=actor, site="DEMO", code="V1", kind="tank", material="steel")
        for code, kind in (("A1", "alcoholometer"), ("T1", "thermometer")):
            create_instrument(actor=actor, site="DEMO", code=code, kind=kind)
            points = [
                {"indication": "0", "correction": "-0.10", "uncertainty": "0.05"},
                {"indication": "70", "correction": "0.10", "uncertainty": "0.05"},
            ]
            record_calibration(
                actor=actor,
                site="DEMO",
                draft=CalibrationDraft(code, f"C-{code}", date(2026, 1, 1), date(2027, 12, 31), points),
            )
        readings = [
            ReadingDraft("apparent_strength", "41.3", "", "A1"),
            ReadingDraft("sample_temperature", "12.5", "", "T1"),
            ReadingDraft("volume", "1000"),
        ]
        record_gauging(
            actor=actor,
            site="DEMO",
            draft=GaugingDraft("G-1", "V1", "DEMO-NMS", datetime.fromisoformat("2026-03-02 09:30"), readings),
            compute=True,
        )
