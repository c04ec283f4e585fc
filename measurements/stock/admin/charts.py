"""What the book adds to a vessel's page."""

from collections.abc import Iterator

from django.http import HttpRequest
from django.utils.translation import gettext as _

from measurements.stock.reports.overview import vessel_history
from measurements.vessels.models import Vessel
from measurements.web import figures
from measurements.web.charts import Chart, Series
from measurements.web.record_admin import charts


@charts(Vessel)
def _book(request: HttpRequest, vessel: Vessel) -> Iterator[Chart]:
    history = vessel_history(vessel)
    levels = [level for level in history if level.unit == history[-1].unit]
    if len(levels) > 1:
        book = Series(_("Book"), [(level.at, level.book) for level in levels], "steps")
        counted = [(level.at, level.gauged) for level in levels if level.gauged is not None]
        yield Chart(
            _("Book stock"),
            figures.sign_of(figures.stock("0", levels[0].unit)),
            [book, Series(_("Counted"), counted, "dots")],
        )
