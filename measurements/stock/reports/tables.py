"""A statement as tables, for the page, the spreadsheet and the PDF alike."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from operator import itemgetter
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from calculations.alcohol.spirit import PURE_ALCOHOL
from measurements.stock import labels
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.statement import BOUNDARY
from measurements.stock.bookkeeping.terms import Record
from measurements.stock.closing import checkpoint_of
from measurements.stock.lists.cells import page_url
from measurements.stock.reports.account import Account
from measurements.web import figures
from measurements.web.cells import Figure, Link
from measurements.web.listing import Column, Table

_UNCERTAINTIES = ("uncertainty", "difference_uncertainty", "advice_uncertainty")
_OUTGOINGS = ("released", "sent_under_suspension", "exported", "losses")
_ALWAYS_SHOWN = ("opening", "produced", "received", *_OUTGOINGS, "closing")
_SIGNS = {"opening": "", **dict.fromkeys(_OUTGOINGS, "−"), "closing": "=", "chargeable": ""}
"""In the headline. Any other flow is added, or taken away if it is below zero."""


@dataclass(frozen=True)
class _Row:
    line: Record
    part: Record
    """The line itself, or one of its causes."""
    query: Mapping[str, Any]
    """Selects the postings of the line, up to the period's end."""

    def link(self, text: Any, query: Mapping[str, Any]) -> Link:
        return Link(text, page_url("stock_postings", **self.query, **query))


def _figure(label: Any, name: str, **query: Any) -> Column:
    def value(row: _Row) -> Link | None:
        if row.part[name] is None:
            return None
        cause = {key: row.part[key] for key in ("column", "cause", "detail") if key in row.part}
        figure = figures.rounded(row.part[name])
        if name in _UNCERTAINTIES:
            figure = figures.uncertainty(figure)
        if terms.POOLED in cause.values():
            return row.link(figure, {"day_from": query["day_from"], "only": "pooled"})
        return row.link(figure, {**query, **cause})

    return Column(label, value, numeric=True)


def _unit(row: _Row) -> str:
    return _("L pure alcohol") if row.line["measure"] == PURE_ALCOHOL.name else str(row.line["unit"])


def _naming() -> list[Column]:
    return [
        Column(_("Product"), lambda row: row.line.get("product") or _("Total")),
        Column(_("Duty status"), lambda row: labels.DUTY_STATUSES.get(row.line.get("duty_status"))),
        Column(_("Unit"), _unit),
    ]


def tables(account: Account) -> list[Table]:
    """Each figure links to the postings of which it is the sum."""
    scope = {"site": account.site.code, **account.filters, "day_to": account.last_day}
    lines = [
        _Row(line, line, {**scope, "product": line["product"], "duty_status": line["duty_status"]})
        for line in account.statement["lines"]
    ]
    totals = [
        _Row(total, total, {**scope, "unit": total["unit"]})
        for total in account.statement["totals"]
        if sum(row.line["unit"] == total["unit"] for row in lines) > 1
    ]
    overview, *details = (
        *_of_lines(account.first_day, [*lines, *totals]),
        *_of_causes(account.first_day, lines),
        _of_pools(account, scope),
    )
    return [overview, *(table for table in details if table.items), _of_boundary(account, [*lines, *totals])]


def for_reading(account: Account) -> list[Table]:
    """With what people look for first at the top. A spreadsheet keeps the order that programs know."""
    gross, *others, boundary = tables(account)
    others.insert(0, replace(gross, title=_("All in and out, with moves within the site")))
    first = (_("Losses"), _("Stores"))
    return [boundary, *sorted(others, key=lambda table: table.title not in first)]


class Headline(NamedTuple):
    sign: str
    label: Any
    figure: Figure | Link
    role: str
    """`end` for the opening and the closing, `nil` for a flow of nothing, and otherwise `flow`."""


def headline(account: Account) -> list[tuple[str, list[Headline]]]:
    """For each unit, the sum that leads from the opening to the closing stock, across the site's boundary."""
    queries = {
        **_flow_queries(account),
        "chargeable": {"day_from": account.first_day, "adjustment": "false", "only": "chargeable"},
    }
    scope = {"site": account.site.code, **account.filters, "day_to": account.last_day}

    def line(total: Record, name: str, label: Any) -> Headline:
        amount = Decimal(total[name])
        sign = _SIGNS.get(name, "−" if amount < 0 else "+")
        figure = figures.rounded(total[name] if name in _SIGNS else terms.written(abs(amount)))
        if name not in queries or not amount:
            return Headline(sign, label, figure, "nil" if name in queries else "end")
        url = page_url("stock_postings", **scope, unit=total["unit"], **queries[name])
        return Headline(sign, label, Link(figure, url), "flow")

    return [
        (
            _("Litres of pure alcohol") if total["measure"] == PURE_ALCOHOL.name else _("Kilograms"),
            [
                line(total, name, label)
                for name, label in {**flow_labels(account), "chargeable": _("Chargeable losses")}.items()
                if name in _ALWAYS_SHOWN or Decimal(total[name])
            ],
        )
        for total in account.statement["totals"]
    ]


def warnings(account: Account) -> list[str]:
    message = _(
        "%(quantity)s of these losses are chargeable only because no allowance is set for them. "
        "If your authority allows such losses, add its rules under Allowances."
    )
    return [
        message
        % {
            "quantity": figures.in_words(
                figures.exact(figures.stock(total["chargeable_without_rule"], total["unit"]))
            )
        }
        for total in account.statement["totals"]
        if Decimal(total.get("chargeable_without_rule", 0))
    ]


def flow_labels(account: Account) -> dict[str, Any]:
    traded = {"within_site": _("Bought or sold in the warehouse")} if "owner" in account.filters else {}
    return {**labels.FLOWS, **traded}


def _opening(first: date) -> Column:
    return Column(
        _("Opening"),
        lambda row: Link(
            figures.rounded(row.line["opening"]),
            page_url("stock_postings", **{**row.query, "day_to": max(first, date(1, 1, 2)) - timedelta(1)}),
        ),
        numeric=True,
    )


def _flow_queries(account: Account) -> dict[str, dict[str, Any]]:
    """What selects the postings of each flow."""
    period = {"day_from": account.first_day, "adjustment": "false"}
    return {
        **{name: {**period, "flow": name} for name in (*BOUNDARY, "within_site")},
        "losses": {**period, "column": terms.LOSS},
        "gains": {**period, "column": terms.GAIN},
        "adjustments": {**period, "adjustment": "true"},
    }


def _of_boundary(account: Account, rows: Sequence[_Row]) -> Table:
    """Moves within the site cancel in the total. Between products or duty statuses they show in the lines."""
    queries = _flow_queries(account)
    used = [
        _figure(label, name, **queries[name])
        for name, label in flow_labels(account).items()
        if name in queries and any(Decimal(row.line[name]) for row in rows)
    ]
    columns = [*_naming(), _opening(account.first_day), *used, _figure(_("Closing"), "closing")]
    return Table(_("What came and went"), columns, rows)


def _of_pools(account: Account, scope: Mapping[str, Any]) -> Table:
    def figure(label: Any, name: str) -> Column:
        def value(pool: Record) -> Link:
            narrowed = {
                "site": scope["site"],
                "day_to": scope["day_to"],
                "pool": pool["pool"],
                "unit": pool["unit"],
            }
            return Link(figures.stock(pool[name], pool["unit"]), page_url("stock_postings", **narrowed))

        return Column(label, value, numeric=True)

    columns = [
        Column(_("Store and period"), itemgetter("pool")),
        figure(_("Losses less gains"), "net_loss"),
        figure(_("Allowance"), "allowance"),
        figure(_("Chargeable so far"), "chargeable"),
        figure(_("Of that, before these days"), "charged_before"),
    ]
    return Table(_("Stores"), columns, account.statement.get("pools", ()))


def _of_lines(first: date, rows: Sequence[_Row]) -> Iterator[Table]:
    period = {"day_from": first, "adjustment": "false"}
    adjusted = {"day_from": first, "adjustment": "true"}
    losses = _figure(_("Losses"), "losses", **period, column=terms.LOSS)

    def table(title: Any, needs: Sequence[str], *columns: Column) -> Table:
        shown = [row for row in rows if not needs or any(Decimal(row.line[name]) for name in needs)]
        return Table(title, [*_naming(), *columns], shown)

    yield table(
        _("Account"),
        (),
        _opening(first),
        _figure(_("In"), "in", **period, column=terms.IN),
        _figure(_("Out"), "out", **period, column=terms.OUT),
        losses,
        _figure(_("Gains"), "gains", **period, column=terms.GAIN),
        _figure(_("Adjustments"), "adjustments", **adjusted),
        _figure(_("Closing"), "closing"),
    )
    yield table(
        _("Book and gauged stock"),
        (),
        _figure(_("Book stock"), "book", book_since=first),
        _figure(_("Gauged stock"), "gauged"),
        _figure(_("Difference"), "difference", **period, only="differences"),
        _figure(_("Uncertainty ±"), "difference_uncertainty", **period, only="differences"),
        Column(_("Uncertainties complete"), lambda row: row.line["uncertainty_complete"]),
        _figure(_("Not counted, carried at book"), "not_gauged", not_counted_since=first),
    )
    yield table(
        _("Losses against allowance"),
        ("losses", "allowance", "chargeable_adjustment"),
        losses,
        _figure(
            _("Within uncertainty"),
            "losses_within_uncertainty",
            **period,
            column=terms.LOSS,
            only="within_uncertainty",
        ),
        _figure(_("Allowance"), "allowance", **period, only="allowance"),
        _figure(_("Chargeable"), "chargeable", **period, only="chargeable"),
        _figure(_("Chargeable, for closed periods"), "chargeable_adjustment", **adjusted, only="chargeable"),
    )
    yield table(
        _("Receipts: advised against found"),
        ("advised", "found_against_advice"),
        _figure(_("Advised"), "advised", **period, only="advised"),
        _figure(_("Found"), "found_against_advice", **period, only="advised"),
        Column(
            _("Difference"),
            lambda row: figures.rounded(
                terms.written(Decimal(row.line["found_against_advice"]) - Decimal(row.line["advised"]))
            ),
            numeric=True,
        ),
        _figure(_("Uncertainty ±"), "advice_uncertainty", **period, only="advised"),
    )


def _of_causes(first: date, lines: Sequence[_Row]) -> Iterator[Table]:
    def rows(key: str) -> list[_Row]:
        return [_Row(row.line, part, row.query) for row in lines for part in row.line[key]]

    def unsigned(row: _Row) -> _Row:
        """As in the account's own columns, where what went out is not negative."""
        sign = -1 if row.part["column"] in (terms.OUT, terms.LOSS) else 1
        return replace(row, part={**row.part, "amount": terms.written(sign * Decimal(row.part["amount"]))})

    def columns(adjustment: str) -> list[Column]:
        query = {"day_from": first, "adjustment": adjustment}
        return [
            Column(_("Column"), lambda row: labels.COLUMNS[row.part["column"]]),
            Column(_("Cause"), lambda row: labels.CAUSES[row.part["cause"]]),
            Column(_("Postings"), lambda row: row.part["postings"], numeric=True),
            _figure(_("Amount"), "amount", **query),
            _figure(_("Uncertainty ±"), "uncertainty", **query),
            _figure(_("Chargeable"), "chargeable", **query, only="chargeable"),
        ]

    column, cause, postings, amount, uncertainty, chargeable = columns("false")
    by_cause = [
        _Row(
            row.line,
            {
                **{key: part[key] for key in part.keys() - {"cause"}},
                "column": terms.LOSS,
                "detail": part["cause"],
            },
            row.query,
        )
        for row in lines
        for part in row.line.get("losses_by_cause", ())
    ]
    detail = Column(_("Cause"), lambda row: labels.DETAILS[row.part["detail"]])
    for title, names, shown in (
        (_("In and out"), (terms.IN, terms.OUT), (column, cause, postings, amount)),
        (_("Losses"), (terms.LOSS,), (cause, postings, amount, uncertainty, chargeable)),
        (_("Gains"), (terms.GAIN,), (cause, postings, amount, uncertainty)),
    ):
        # A statement of format 1 tells its losses apart no further than by `causes`.
        if terms.LOSS in names and by_cause:
            yield Table(title, [*_naming(), detail, *shown[1:]], by_cause)
            continue
        yield Table(
            title, [*_naming(), *shown], [unsigned(r) for r in rows("causes") if r.part["column"] in names]
        )
    *shown_too, _uncertainty, chargeable = columns("true")
    yield Table(_("Adjustments to closed periods"), [*_naming(), *shown_too, chargeable], rows("adjusted"))
    yield Table(
        _("Exceptions"),
        [
            *_naming()[:2],
            Column(_("Exception"), lambda row: labels.EXCEPTIONS[row.part["exception"]]),
            Column(
                _("Postings"),
                lambda row: row.link(
                    row.part["count"], {"day_from": first, "exception": row.part["exception"]}
                ),
                numeric=True,
            ),
        ],
        [
            _Row(row.line, {"exception": code, "count": count}, row.query)
            for row in lines
            for code, count in sorted(row.line["exceptions"].items())
        ],
    )
    products = {row.line["product"]: row.line for row in lines}
    headings = {
        "product": _("Product"),
        "product_name": _("Name"),
        "excise_code": _("Excise product code"),
        "cn_code": _("CN code"),
    }
    yield Table(
        _("Products"),
        [Column(label, itemgetter(key)) for key, label in headings.items()],
        [*products.values()],
    )


def facts(account: Account) -> list[tuple[Any, Any]]:
    site, closing = account.site, account.closing
    names = {
        "product": _("Product"),
        "duty_status": _("Duty status"),
        "vessel": _("Vessel"),
        "owner": _("Owner"),
    }
    if closing is not None:
        standing = _("Part of a filed statement") if account.filters else _("Closed: as filed")
    elif account.closed_until and account.last_day <= account.closed_until:
        standing = _("Within closed periods")
    else:
        standing = _("Open: it may still change")
    found: list[tuple[Any, Any]] = [
        (_("Site"), f"{site.code} · {site.name}"),
        (_("Excise number"), site.excise_number),
        (_("First day"), account.first_day),
        (_("Last day"), account.last_day),
        *((names[name], value) for name, value in account.filters.items()),
        (_("Standing"), standing),
    ]
    if closing is not None:
        checkpoint = checkpoint_of(closing)
        found += [
            (_("Closed"), site.local(closing.recorded_at)),
            (_("Closed by"), closing.recorded_by.username),
            (_("Ledger entries known"), closing.ledger_size),
            (_("Checkpoint"), checkpoint and _("%(size)d entries") % {"size": checkpoint.size}),
            *([(_("Note"), closing.note)] if closing.note else []),
        ]
    return found


def explanation() -> str:
    return _(
        "Opening + in − out − losses + gains + adjustments = closing. Book stock is what the account would "
        "have closed at without the period's counts; gauged stock is what they made of it. Each loss is set "
        "against the allowance that its own vessel earned, or its store's. In and out include moves within "
        "the site. An uncertainty is expanded (k = 2), and that of a total is the plain sum of its parts."
    )
