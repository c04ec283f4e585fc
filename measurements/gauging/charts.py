from collections.abc import Iterator, Sequence

from django.db.models import Prefetch
from django.http import HttpRequest
from django.utils.translation import gettext as _

from measurements.gauging.models import Gauging, Result
from measurements.gauging.plausibility import NOTHING_MOVED
from measurements.language import translated
from measurements.vessels.models import Vessel
from measurements.web.charts import Chart, Series
from measurements.web.figures import calculated, sign_of
from measurements.web.record_admin import charts

_MOST_POINTS = 200


def _over_time(gaugings: Sequence[Gauging], *names: str) -> Iterator[Chart]:
    """A chart of the first of these figures that the vessel's latest gaugings give."""
    results = [(gauging, gauging.result) for gauging in gaugings if gauging.result]
    for _gauging, latest in results:
        for value in latest.declaration.values:
            if value.name in names and value.name in latest.values:
                points = [
                    (gauging.site.local(gauging.taken_at), result.values[value.name])
                    for gauging, result in reversed(results)
                    if value.name in result.values
                ]
                if len(points) > 1:
                    label = translated(value.label)
                    title = _("%(figure)s, as gauged") % {"figure": label}
                    yield Chart(title, sign_of(calculated("0", value)), [Series(label, points)])
                return


@charts(Vessel)
def _strength_and_contents(request: HttpRequest, vessel: Vessel) -> Iterator[Chart]:
    figures = Prefetch("results", Result.objects.only("gauging", "method", "method_version", "values"))
    standing = vessel.gaugings.standing().only("site", "vessel", "taken_at", "purpose")
    gaugings = list(standing.prefetch_related("site", figures).order_by("-taken_at")[:_MOST_POINTS])
    yield from _over_time(gaugings, "strength_by_volume", "density", "liquid_density")
    # A gauging for a movement may measure only what moved, which is not what the vessel holds.
    yield from _over_time(
        [each for each in gaugings if each.purpose in NOTHING_MOVED], "pure_alcohol", "mass"
    )


@charts(Gauging)
def _profile(request: HttpRequest, gauging: Gauging) -> Iterator[Chart]:
    result = gauging.result
    if result is None or not result.series:
        return
    along, *figures = result.declaration.series
    for value in figures:
        if value.name in result.declaration.headline:
            points = [(step[along.name], step[value.name]) for step in result.series]
            label, across = translated(value.label), f"{translated(along.label)} ({along.unit})"
            yield Chart(label, value.unit, [Series(label, points)], across)
