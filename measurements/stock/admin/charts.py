"""What the book adds to a vessel's page."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.utils.translation import gettext as _

from measurements.sites.models import Site
from measurements.stock.book import following
from measurements.stock.lists.holdings import CONTENTS
from measurements.stock.models import Holding
from measurements.stock.reports.overview import vessel_history
from measurements.vessels.models import Vessel
from measurements.web.charts import Chart, Series
from measurements.web.listing import Table
from measurements.web.record_admin import charts, tables


@tables(Vessel)
def _contents(request: HttpRequest, vessel: Vessel) -> Iterator[Table]:
    following.catch_up_if_quick(Site.objects.filter(pk=vessel.site_id))
    holdings = Holding.objects.select_related("site", "vessel").exclude(balance=0)
    if held := list(holdings.filter(vessel=vessel)):
        yield Table(_("In stock"), CONTENTS, held)


@charts(Vessel)
def _book(request: HttpRequest, vessel: Vessel) -> Iterator[Chart]:
    history = vessel_history(vessel)
    levels = [level for level in history if level.unit == history[-1].unit]
    if len(levels) > 1:
        book = Series(_("Book"), [(level.at, level.book) for level in levels], "steps")
        counted = [(level.at, level.gauged) for level in levels if level.gauged is not None]
        yield Chart(_("Book stock"), levels[0].unit, [book, Series(_("Counted"), counted, "dots")])
