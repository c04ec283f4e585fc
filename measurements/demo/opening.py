"""The casks that the made-up warehouse had before its records began, as its old spreadsheet lists them."""

from datetime import date, timedelta
from io import BytesIO

from measurements.demo.registers import SITE
from measurements.sheets.importing import running, services
from measurements.sheets.models import Import, Kind
from measurements.sites.models import User
from measurements.vessels.places import move_vessels

_CASKS = [f"OLD{number:02}" for number in range(1, 13)]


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
    move_vessels(actor=manager, site=SITE, vessels=_CASKS[:4], location="Loft", day=start + timedelta(100))


def _list(start: date) -> BytesIO:
    lines = ["Cask No,Type,Fill Date,OLA,RLA,ABV,Lot,Owner,Rack"]
    for number, code in enumerate(_CASKS):
        years, original = 3 + number // 2, 158.0 + number % 5
        filled_on, left = (
            start - timedelta(365 * years + 40),
            original * (1 - (0.019 + number % 3 / 1000) * years),
        )
        owner = "Made-up cask club" if number % 4 == 0 else "Made-up distillery"
        figures = f"{original:.1f},{left:.1f},{63.5 - 0.4 * years:.1f}"
        lines.append(f"{code},Sherry hogshead,{filled_on},{figures},{filled_on:%Y},{owner},Dunnage")
    return BytesIO("\n".join(lines).encode())
