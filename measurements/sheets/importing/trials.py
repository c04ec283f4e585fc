"""A sheet's rows as gaugings, and their figures even where they cannot be recorded yet."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property

from calculations import engine, inputs
from calculations.results import Result
from calculations.rounding import RULES
from measurements.gauging.drafts import GaugingDraft, ReadingDraft, examine
from measurements.gauging.models import Gauging
from measurements.instruments.validity import in_force
from measurements.ledger.records import Record
from measurements.sheets.reading.gaugings import Draft
from measurements.sheets.reading.lexicon import heading_key
from measurements.sheets.reading.trials import as_gauging
from measurements.sites.models import Site
from measurements.sites.rules import rules_on
from measurements.vessels.models import CapacityTable, Product

NO_TIME = datetime.fromisoformat("2000-01-01T00:00Z")
_PURPOSES = {
    heading_key(str(spelling)): value
    for value, label in Gauging.Purpose.choices
    for spelling in (value, label)
}


def gauging_draft(draft: Draft, undated: datetime = NO_TIME) -> GaugingDraft:
    purpose = draft.purpose or Gauging.Purpose.CHECK.value
    return GaugingDraft(
        draft.reference or "-",
        draft.vessel,
        draft.product,
        draft.taken_at or undated,
        [ReadingDraft(each.quantity, each.value, each.unit, each.instrument) for each in draft.readings],
        _PURPOSES.get(purpose) or _PURPOSES.get(heading_key(purpose), purpose),
        draft.method,
        draft.options,
        draft.witness,
        draft.seals,
        draft.note,
        date_only=draft.date_only,
    )


class Trials:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._now = datetime.now(site.zone)

    @cached_property
    def _tables(self) -> dict[str, list[Record]]:
        standing = CapacityTable.objects.standing().filter(vessel__site=self._site)
        found = defaultdict(list)
        for pk, code, measures, first, last in standing.values_list(
            "pk", "vessel__code", "measures", "valid_from", "valid_until"
        ):
            days = {"valid_from": first.isoformat(), "valid_until": last and last.isoformat()}
            found[code].append({"id": pk, "measures": measures, **days})
        return dict(found)

    def table_of(self, draft: Draft) -> str:
        """The level by which the row's vessel has a capacity table on its day, if it has one."""
        day = self._site.local(draft.taken_at or self._now).date().isoformat()
        table = in_force(self._tables.get(draft.vessel, ()), day)
        return table["measures"] if table else ""

    @cached_property
    def _templates(self) -> dict[str, inputs.Gauging]:
        site = self._site
        stated = {"rules": site.rules, "later_rules": site.later_rules}
        rules, vessel = RULES[rules_on(stated, site.today().isoformat())], inputs.Vessel()
        products = {each.code: inputs.Product(each.family, each.properties) for each in Product.objects.all()}
        return {
            code: inputs.Gauging((), product, vessel, rules, None, site.temperature_scale)
            for code, product in {"": inputs.Product(), **products}.items()
        }

    def results(self, drafts: Sequence[Draft]) -> list[tuple[Result, bool]]:
        """Each row's, and whether it is provisional: as in a steel vessel, with no instruments' certificates.

        A newcomer sees figures for a sheet whose vessels and products are not registered yet.
        """
        examined = examine(
            self._site, [gauging_draft(draft, self._now) for draft in drafts], against_the_record=False
        )
        unknown = [draft for draft, each in zip(drafts, examined, strict=True) if each.result is None]
        templates = self._templates if unknown else {}
        plain = iter(
            engine.calculate([as_gauging(d, templates.get(d.product, templates[""])) for d in unknown])
        )
        return [(each.result, False) if each.result else (next(plain), True) for each in examined]
