"""The kinds of work. To add one, write a `Work` and name it in `KINDS`.

Each remembers what was acknowledged, and in the end holds the database against that.
"""

import email
import email.policy
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, ClassVar

from django.db.models import Count

from benchmarks.soak.client import Persistent, Unexpected
from benchmarks.warehouse import PRODUCTS, cask_code
from measurements.gauging.models import Gauging, Result
from measurements.instruments.models import Calibration
from measurements.recalculation.models import Run
from measurements.stock.models import Movement

_START = datetime(2025, 1, 2, tzinfo=UTC)


class Work:
    pause: ClassVar[float | None] = None
    """Seconds between steps. With none, a step is taken just before each kill, so that the kill meets it."""

    def __init__(self, client: Persistent) -> None:
        self.client = client
        self.steps = 0
        """Those that were acknowledged to their end."""

    def prepare(self) -> None:
        """Before anything is killed."""

    def step(self) -> None:
        raise NotImplementedError

    def summary(self) -> str:
        raise NotImplementedError

    def faults(self) -> Iterator[str]:
        """What was lost or doubled. The workers have caught up by now."""
        raise NotImplementedError


def _compared(what: str, found: Any, expected: Any) -> Iterator[str]:
    stored, acknowledged = Counter(found), Counter(expected)
    if lost := acknowledged - stored:
        yield f"{what}: {lost.total()} lost, such as {next(iter(lost))}"
    if extra := stored - acknowledged:
        yield f"{what}: {extra.total()} too many, such as {next(iter(extra))}"


class Fillings(Work):
    """Spirit is produced into a tank and filled into a cask: each time a gauging, and then its movement."""

    pause = 1
    CASKS = 20
    LITRES = 100
    """Of pure alcohol in 200 L at 50 % vol and 20 °C."""

    def prepare(self) -> None:
        self.acknowledged: dict[str, list[tuple[int, str]]] = {"gaugings/": [], "movements/": []}
        for code in ("TANK", *map(cask_code, range(self.CASKS))):
            kind = "tank" if code == "TANK" else "cask"
            self.client.post("vessels/", {"site": "W2", "code": code, "kind": kind, "material": "steel"})

    def step(self) -> None:
        cask = cask_code(self.steps % self.CASKS)
        self._move(2 * self.steps, "TANK", {"kind": "production"})
        self._move(2 * self.steps + 1, cask, {"kind": "transfer", "sources": [{"vessel": "TANK"}]})

    def _move(self, number: int, vessel: str, movement: dict[str, Any]) -> None:
        read = (("strength", "50", "%vol"), ("vessel_temperature", "20", "degC"), ("volume", "200", "L"))
        gauging = {
            "vessel": vessel,
            "product": PRODUCTS[0],
            "taken_at": (_START + timedelta(minutes=number)).isoformat(),
            "purpose": "other",
            "readings": [dict(zip(("quantity", "value", "unit"), each, strict=True)) for each in read],
        }
        pk = self._record("gaugings/", f"G-{number}", gauging)
        self._record("movements/", f"M-{number}", {**movement, "destinations": [{"gauging": pk}]})

    def _record(self, route: str, reference: str, body: dict[str, Any]) -> int:
        pk: int = self.client.post(route, {"site": "W2", "reference": reference, **body})["id"]
        self.acknowledged[route].append((pk, reference))
        return pk

    def summary(self) -> str:
        return f"{2 * self.steps:,} gaugings with their movements"

    def faults(self) -> Iterator[str]:
        for model, route in ((Gauging, "gaugings/"), (Movement, "movements/")):
            stored = model.objects.filter(site__code="W2").values_list("pk", "reference")
            yield from _compared(route, stored, self.acknowledged[route])
        lines = self.client.get(f"account/?site=W2&first_day={_START.date()}&last_day={date(2025, 12, 31)}")
        if (held := sum(Decimal(line["closing"]) for line in lines["lines"])) != self.LITRES * self.steps:
            yield f"the account holds {held} L, and not {self.LITRES * self.steps} L"


class Imports(Work):
    """Small sheets that the web server records at once, and large ones that a worker records in batches."""

    SIZES = (100, 2_100, 2_100)

    def prepare(self) -> None:
        self.references: list[str] = []
        self.resumptions = 0

    def step(self) -> None:
        references = [f"I-{self.steps}-{row}" for row in range(self.SIZES[self.steps % len(self.SIZES)])]
        lines = ["reference,taken_at,vessel,product,purpose,apparent_strength,sample_temperature,"
                 "sample_temperature_instrument,volume"]  # fmt: skip
        for number, reference in enumerate(references, len(self.references)):
            # A few use the thermometer that is being recalculated meanwhile.
            at, thermometer = _START + timedelta(minutes=number), "T1" if number % 50 else "T2"
            lines.append(
                f"{reference},{at.isoformat()},{cask_code(0)},MALT,other,61.3,12.5,{thermometer},190"
            )
        self._record(self.client.upload("imports/", "\n".join(lines), site="W1"), len(references))
        self.references += references

    def _record(self, job: dict[str, Any], rows: int) -> None:
        resumed = False
        while True:
            route = f"imports/{job['id']}/"
            job = self.client.poll(route, self._rests)
            if job["state"] == "checked":
                # A conflict is the answer to a repeat, and to records that have changed since the preview.
                self.client.post(f"{route}record/", {}, also=(409,))
            elif job["state"] == "stopped" and "cut off several times" in job["faults"][0]["cause"]:
                # After five kills with no batch between them, the product leaves it to the user to go on.
                job, resumed = self.client.post(f"{route}check/", {}), True
                self.resumptions += 1
            elif job["state"] == "recorded" and rows == (
                job["new"] + job["repeated"] if resumed else job["recorded"]
            ):
                return
            else:
                raise Unexpected(f"{route} is {job['state']} with {job['recorded']} rows: {job['faults']}")

    @staticmethod
    def _rests(job: dict[str, Any]) -> bool:
        return job["state"] not in ("checking", "recording")

    def summary(self) -> str:
        return f"{self.steps} imports of {len(self.references):,} rows ({self.resumptions} had to be resumed)"

    def faults(self) -> Iterator[str]:
        stored = Gauging.objects.filter(reference__startswith="I-").values_list("reference", flat=True)
        yield from _compared("imported rows", stored, self.references)


class Recalculations(Work):
    """A thermometer's certificate is corrected back and forth, and each time the new figures are applied."""

    def prepare(self) -> None:
        self.certificate = Calibration.objects.get(certificate="T2-2025").pk
        reached = Gauging.objects.filter(day__year=2025, readings__instrument__code="T2")
        self.gaugings = list(reached.values_list("pk", flat=True))

    def step(self) -> None:
        correction = "0.5" if self.steps % 2 else "-0.5"
        certificate = {
            "certificate": "T2-2025",
            "valid_from": "2025-01-01",
            "valid_until": "2025-12-31",
            "unit": "degC",
            "points": [
                {"indication": at, "correction": correction, "uncertainty": "0.05"} for at in ("-5", "35")
            ],
            "supersedes": self.certificate,
        }
        scope = {"site": "W1", "instrument": "T2", "reason": f"Round {self.steps}"}
        self.certificate = self.client.post("calibrations/", scope | certificate)["id"]
        route = f"recalculations/{self.client.post('recalculations/', scope | {'apply': True})['id']}/"
        run = self.client.poll(route, lambda run: run["state"] not in Run.ACTIVE)
        # A run whose answer was lost may have done the work of this, its repeat.
        if run["state"] not in ("applied", "unchanged", "obsolete"):
            raise Unexpected(f"{route} is {run['state']}: {run['error']}")

    def summary(self) -> str:
        return f"{self.steps} recalculations of {Result.objects.exclude(supersedes=None).count():,} results"

    def faults(self) -> Iterator[str]:
        results = Result.objects.filter(gauging__in=self.gaugings).values_list("gauging", flat=True)
        yield from _compared("recalculated results", results, self.gaugings * (self.steps + 1))
        counted = sum(run.applied["changed"] for run in Run.objects.all() if run.applied)
        if counted != (stored := Result.objects.exclude(supersedes=None).count()):
            yield f"the runs count {counted} changes, and there are {stored}"
        current = Result.objects.current().values("gauging").annotate(results=Count("pk"))
        if current.exclude(results=1).exists() or current.count() != Gauging.objects.count():
            yield "not every gauging has exactly one current result"
        if failed := Run.objects.filter(state="failed").first():
            yield f"recalculation {failed.pk} failed: {failed.error}"


class Mailbox:
    """The handler of an SMTP server that puts off every third message."""

    def __init__(self) -> None:
        self.offered = 0
        self.texts: list[str] = []

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:
        self.offered += 1
        if self.offered % 3 == 0:
            return "451 Try again later"
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.texts.append(message.get_content().replace("\r\n", "\n"))
        return "250 OK"


MAILBOX = Mailbox()


class Checkpoints(Work):
    """Each must arrive by mail. It may do so twice, which SMTP cannot rule out."""

    def prepare(self) -> None:
        self.notes: set[str] = set()

    def step(self) -> None:
        self.notes.add(self.client.post("checkpoints/", {})["note"])

    def summary(self) -> str:
        twice = len(MAILBOX.texts) - len(set(MAILBOX.texts))
        return f"{len(self.notes)} mailed checkpoints ({twice} messages came twice)"

    def faults(self) -> Iterator[str]:
        if missing := self.notes - set(MAILBOX.texts):
            yield f"{len(missing)} checkpoints never arrived"


KINDS: tuple[type[Work], ...] = (Fillings, Imports, Recalculations, Checkpoints)
