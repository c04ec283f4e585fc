"""An inspector's visit to the made-up warehouse, which finds the stock as the book has it."""

from datetime import date

from measurements.demo.liquids import Spirit
from measurements.demo.registers import SITE
from measurements.gauging.drafts import ReadingDraft
from measurements.sites.models import User
from measurements.visits import services

_TEMPERATURE = 12.0


def record(inspector: User, today: date) -> None:
    terms = {"confidence": "95", "evaporation": "2", "uncertainty": "0.5"}
    visit = services.draw_sample(actor=inspector, site=SITE, seed="4 6 1 1 3 5", draws=10, **terms).row
    for holding in visit.site.holdings.filter(key__in=[each["vessel"] for each in visit.sample]):
        assert holding.vessel is not None
        years = holding.state().days_unmeasured(today) / 365 if holding.vessel.material == "wood" else 0
        spirit = Spirit(float(holding.balance) * 0.98**years, float(holding.strength or 60))
        readings = [
            ReadingDraft("apparent_strength", f"{spirit.apparent_strength(_TEMPERATURE):.1f}"),
            ReadingDraft("sample_temperature", f"{_TEMPERATURE:.1f}"),
            ReadingDraft("volume", f"{spirit.litres(_TEMPERATURE):.1f}"),
        ]
        services.check_vessel(
            actor=inspector, visit=visit, draft=services.SpotCheckDraft(holding.key, readings)
        )
