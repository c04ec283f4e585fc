"""The casks that the made-up warehouse had before its records began, as its old spreadsheet lists them."""

from datetime import date, timedelta
from io import BytesIO
from typing import NamedTuple

from measurements.demo.liquids import Spirit
from measurements.demo.registers import SITE
from measurements.sheets.importing import running, services
from measurements.sheets.models import Import, Kind
from measurements.sites.models import User


class Listed(NamedTuple):
    years: int
    original: float
    held: Spirit
    owner: str


def _listed(number: int) -> Listed:
    years, original = 3 + number // 2, 158.0 + number % 5
    held = Spirit(original * (1 - (0.019 + number % 3 / 1000) * years), 63.5 - 0.4 * years)
    return Listed(years, original, held, "Made-up distillery" if number % 4 else "Made-up cask club")


CASKS = {f"OLD{number + 1:02}": _listed(number) for number in range(12)}


def bring_on(manager: User, start: date) -> None:
    if not Import.objects.filter(kind=Kind.STOCK, state=Import.State.RECORDED).exists():
        options = {"as_of": start.isoformat(), "fixed": {"product": "MALT"}}
        job = services.upload(
            actor=manager,
            site=SITE,
            name="old casks.csv",
            stream=_list(start),
            kind=Kind.STOCK,
            options=options,
        )
        running.advance(job.pk, wait=True)
        running.advance(services.record(actor=manager, job=job).pk, wait=True)


def _list(start: date) -> BytesIO:
    lines = ["Cask No,Type,Fill Date,OLA,RLA,ABV,Lot,Owner,Rack"]
    for code, (years, original, held, owner) in CASKS.items():
        filled_on = start - timedelta(365 * years + 40)
        figures = f"{original:.1f},{held.pure_alcohol:.1f},{held.strength:.1f}"
        lines.append(f"{code},Sherry hogshead,{filled_on},{figures},{filled_on:%Y},{owner},Dunnage")
    return BytesIO("\n".join(lines).encode())
