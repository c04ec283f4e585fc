"""The kinds of job. The page, the API and the service all follow from these declarations."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from django.utils.translation import gettext_lazy as _

from measurements.gauging.models import Gauging
from measurements.stock.bookkeeping import terms

FROM, INTO, VESSELS = "from", "into", "vessels"


class Need(StrEnum):
    NEVER = "never"
    MAYBE = "maybe"
    ALWAYS = "always"


class Goods(StrEnum):
    """What a job does with cased goods."""

    NONE = ""
    MAKES = "makes"
    TAKES = "takes"
    COUNTS = "counts"


@dataclass(frozen=True)
class End:
    """A list of vessels that a job names."""

    name: str
    label: Any
    gauged: Need = Need.MAYBE
    """Whether its vessels have readings."""
    emptied: Need = Need.NEVER
    many: bool = True
    """Whether the page keeps asking for more."""
    of_casks: bool = False
    """Whether the page lists casks before vats."""
    adds: bool = False
    """Whether its vessels may be new."""
    ways: tuple[str, ...] = ()
    """The page's ways of measuring, likeliest first. With `Need.MAYBE`, an empty one is: not gauged."""


@dataclass(frozen=True)
class Kind:
    code: str
    label: Any
    icon: str
    """The name of a Material Symbol."""
    title: Any
    """Of one such job, with `%(what)s` for its vessels."""
    ends: tuple[End, ...]
    """The title names the vessels of the `subject`, by default the last."""
    movement: str = ""
    purpose: str = ""
    """Of its gaugings."""
    asks: tuple[str, ...] = ()
    """Its further fields. The page shows these, and folds `also` away."""
    also: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    goods: Goods = Goods.NONE
    carries_strength: bool = False
    """Whether a gauging with no strength takes the one that the book last knew."""
    reads_once: bool = False
    """Whether the page asks for one strength and temperature for all of its vessels."""
    sights: bool = False
    """Whether a vessel with no readings is recorded as seen."""
    offline: bool = False
    subject: str = ""

    def end(self, name: str) -> End | None:
        return next((end for end in self.ends if end.name == name), None)

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.asks, *self.also, *COMMON_FIELDS)

    @property
    def counts(self) -> bool:
        """Whether its gaugings set the book."""
        return self.purpose in terms.COUNTING_PURPOSES


COMMON_FIELDS = ("witness", "seals", "note")

_Purpose = Gauging.Purpose
_ARRIVING = ("dip", "ullage", "volume", "contents", "meter", "net", "gross")
_INTO_CASKS = ("gross", "volume", "meter", "net", "dip", "ullage")
_HELD = ("dip", "ullage", "gross", "contents")
_LEAVING = ("", "dip", "ullage", "volume", "contents", "meter", "net", "gross")
_FROM_A_VAT = End(FROM, _("From"), emptied=Need.MAYBE, many=False, ways=_LEAVING)
_INTO_A_VAT = End(INTO, _("Into"), Need.ALWAYS, many=False, ways=_ARRIVING)
_CASKS = End(VESSELS, _("Casks"), Need.NEVER, of_casks=True)
_STOCK = ("product", "lot", "owner")

_KINDS = (
    Kind(
        "produce",
        _("Produce"),
        "science",
        _("Production into %(what)s"),
        (_INTO_A_VAT,),
        terms.PRODUCTION,
        _Purpose.PRODUCTION,
        asks=("product", "lot"),
        also=("owner", "duty_status", "document"),
    ),
    Kind(
        "receive",
        _("Receive"),
        "move_to_inbox",
        _("Receipt into %(what)s"),
        (End(INTO, _("Into"), adds=True, ways=_ARRIVING),),
        terms.RECEIPT,
        _Purpose.RECEIPT,
        asks=("product", "advised", "party", "document"),
        also=("lot", "owner", "duty_status", "carrier", "location"),
        goods=Goods.MAKES,
    ),
    Kind(
        "transfer",
        _("Transfer"),
        "swap_horiz",
        _("Transfer into %(what)s"),
        (_FROM_A_VAT, End(INTO, _("Into"), many=False, ways=(*_ARRIVING, ""))),
        terms.TRANSFER,
        _Purpose.TRANSFER,
        also=(*_STOCK, "document"),
        carries_strength=True,
        reads_once=True,
    ),
    Kind(
        "reduce",
        _("Reduce"),
        "water_drop",
        _("Reduction in %(what)s"),
        (End(VESSELS, _("Vat"), Need.ALWAYS, many=False, ways=_HELD),),
        terms.REDUCTION,
        _Purpose.REDUCTION,
        asks=("target",),
        also=(*_STOCK, "document"),
    ),
    Kind(
        "fill",
        _("Fill casks"),
        "oil_barrel",
        _("Filling of %(what)s"),
        (_FROM_A_VAT, End(INTO, _("Casks"), Need.ALWAYS, of_casks=True, adds=True, ways=_INTO_CASKS)),
        terms.TRANSFER,
        _Purpose.FILLING,
        asks=("location",),
        also=(*_STOCK, "document"),
        carries_strength=True,
        reads_once=True,
        offline=True,
    ),
    Kind(
        "disgorge",
        _("Disgorge"),
        "output",
        _("Disgorging of %(what)s"),
        (
            End(FROM, _("Casks"), emptied=Need.ALWAYS, of_casks=True, ways=("", *_HELD)),
            End(INTO, _("Into"), many=False, ways=(*_ARRIVING, "")),
        ),
        terms.TRANSFER,
        _Purpose.TRANSFER,
        also=(*_STOCK, "document"),
        subject=FROM,
    ),
    Kind(
        "bottle",
        _("Bottle"),
        "liquor",
        _("Bottling of %(what)s"),
        (_FROM_A_VAT,),
        terms.BOTTLING,
        _Purpose.BOTTLING,
        asks=("lot",),
        also=("product", "owner", "location", "document"),
        needs=("cases",),
        goods=Goods.MAKES,
        carries_strength=True,
    ),
    Kind(
        "sample",
        _("Sample"),
        "colorize",
        _("Sample from %(what)s"),
        (End(FROM, _("From"), Need.ALWAYS, of_casks=True, ways=("sample",)),),
        terms.SAMPLE,
        _Purpose.SAMPLE,
        also=("product", "party", "document"),
        goods=Goods.TAKES,
        carries_strength=True,
        offline=True,
    ),
    Kind(
        "dispatch",
        _("Dispatch"),
        "local_shipping",
        _("Dispatch of %(what)s"),
        (End(FROM, _("Casks or bulk"), emptied=Need.MAYBE, of_casks=True, ways=_LEAVING),),
        terms.DISPATCH,
        _Purpose.DISPATCH,
        asks=("dispatched_to", "party", "document"),
        also=("carrier", "product", "lot", "owner", "duty_status"),
        needs=("dispatched_to",),
        goods=Goods.TAKES,
        carries_strength=True,
    ),
    Kind(
        "regauge",
        _("Regauge"),
        "straighten",
        _("Regauge of %(what)s"),
        (End(VESSELS, _("Casks or vats"), Need.ALWAYS, of_casks=True, ways=(*_HELD, "empty")),),
        purpose=_Purpose.REGAUGE,
        also=("product",),
        carries_strength=True,
        offline=True,
    ),
    Kind(
        "stocktake",
        _("Stocktake"),
        "inventory",
        _("Stocktake of %(what)s"),
        (End(VESSELS, _("Vats and casks"), ways=("", *_HELD, "empty")),),
        purpose=_Purpose.STOCKTAKE,
        also=("product",),
        goods=Goods.COUNTS,
        carries_strength=True,
        sights=True,
        offline=True,
    ),
    Kind(
        "sight", _("See casks"), "visibility", _("Sighting of %(what)s"), (_CASKS,), sights=True, offline=True
    ),
    Kind(
        "move",
        _("Move casks"),
        "forklift",
        _("Move of %(what)s"),
        (_CASKS,),
        asks=("location",),
        needs=("location",),
        offline=True,
    ),
    Kind(
        "sell",
        _("Sell"),
        "sell",
        _("Sale of %(what)s"),
        (_CASKS,),
        terms.RECLASSIFICATION,
        asks=("owner", "at"),
        also=("document",),
        needs=("owner",),
        goods=Goods.TAKES,
    ),
)
KINDS = {kind.code: kind for kind in _KINDS}
