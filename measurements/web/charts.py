"""Charts, as data for `web/charts.js` to draw. A chart only illustrates: its figures stand in a table too."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any, Literal

from measurements.language import translated
from measurements.web.cells import unit_sign


@dataclass(frozen=True)
class Series:
    label: Any
    points: Sequence[tuple[date | str, Decimal | str]]
    """Pairs of x and y. An x is a day or time on the site's clock, a figure, or the name of a bar."""
    style: Literal["line", "steps", "dots", "bars"] = "line"


@dataclass(frozen=True)
class Chart:
    title: Any
    y_unit: str
    series: Sequence[Series]
    x_label: Any = ""

    def data(self) -> dict[str, Any]:
        shown = [series for series in self.series if series.points]
        first = shown[0].points[0][0] if shown else ""
        named = any(series.style == "bars" for series in shown)
        return {
            "x": "name" if named else "time" if isinstance(first, date) else "number",
            "xLabel": str(self.x_label),
            "yLabel": translated(unit_sign(self.y_unit)),
            "series": [
                {
                    "label": str(series.label),
                    "style": series.style,
                    "points": [
                        {"x": str(x) if named else _position(x), "y": float(y)} for x, y in series.points
                    ],
                }
                for series in shown
            ],
        }


def _position(x: date | str) -> float:
    """A time is placed by its wall clock, which the script then shows whatever the browser's zone."""
    if isinstance(x, str):
        return float(x)
    moment = x if isinstance(x, datetime) else datetime.combine(x, time.min)
    return moment.replace(tzinfo=UTC).timestamp() * 1000
