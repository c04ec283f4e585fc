"""From a group's folded holdings to the rows of the book's four tables."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cache
from operator import attrgetter

from measurements.ledger.copying import column_types, copy_rows, next_ids, update_rows
from measurements.stock.book import steps
from measurements.stock.book.carrying import Unsettled
from measurements.stock.book.groups import (
    POSTING_COLUMNS,
    VALUATION_FIELDS,
    Group,
    posting_row,
    stored_postings,
    valuation_row,
)
from measurements.stock.book.loading import among, named
from measurements.stock.book.steps import Row
from measurements.stock.bookkeeping import contents
from measurements.stock.bookkeeping.adjusting import open_postings
from measurements.stock.bookkeeping.events import timeline
from measurements.stock.bookkeeping.facts import Facts
from measurements.stock.bookkeeping.folding import fold_in_steps
from measurements.stock.models import Book, Holding, Posting, Step, Valuation
from measurements.stock.models.derived import STATE_FIELDS

_of_state = attrgetter(*STATE_FIELDS)
_LEFT_TO_CARRYING = dict.fromkeys(("lot", "owner", "contents"), "text")
"""A valuation's columns that are set here only when it is new."""


class FoldedGroup:
    """Making one needs no query, so PostgreSQL can meanwhile store the one before."""

    def __init__(self, book: Book, group: Group, facts: Facts) -> None:
        self._site, self._closed_until, self._group = book.site, book.closed_until, group
        found = timeline(facts)
        self._folded = {
            key: fold_in_steps(key, group.events_of(key, found.events), facts, start)
            for key, start in group.starts.items()
        }
        self._units = {code: facts.stock_figure(code).unit for code in facts.products}
        self._steps = {
            key: steps.rows_of(book.site, key, group.vessels.get(key), each.steps, self._units)
            for key, each in self._folded.items()
        }
        self._movements = [movement["id"] for movement in facts.movements]
        self._valuations = {each.movement["id"]: valuation_row(each, facts) for each in found.movements}

    def store(self, unsettled: Unsettled) -> None:
        """The new rows go last, since any query would wait for them."""
        ids, holdings = self._update_holdings()
        for model, columns, rows in (
            (Posting, POSTING_COLUMNS, self._clear_postings(ids)),
            (Holding, _holding_columns(), holdings),
            (Step, steps.COLUMNS, self._update_steps(unsettled)),
            (Valuation, _valuation_columns() | _LEFT_TO_CARRYING, self._update_valuations()),
        ):
            if rows:
                copy_rows(model, columns, rows)

    def _update_holdings(self) -> tuple[dict[str, int], list[Row]]:
        """Gives each one's id, and the new rows. One that exists keeps its id, and its mark as a leak."""
        group, site, units = self._group, self._site.pk, self._units
        ids = {key: group.stored[key].pk for key in self._folded if key in group.stored}
        new = [key for key in self._folded if key not in ids]
        ids |= zip(new, next_ids(Holding, len(new)) if new else (), strict=True)
        rows = {
            key: (
                ids[key],
                site,
                key,
                group.vessels.get(key),
                units.get(state.product, ""),
                *_of_state(state),
            )
            for key, (state, _postings, _steps) in self._folded.items()
        }
        added = [rows.pop(key) for key in new]
        update_rows(Holding, _holding_columns(), list(rows.values()))
        return ids, added

    def _clear_postings(self, ids: Mapping[str, int]) -> list[Row]:
        """Gives the new rows."""
        refolded, site, closed_until = self._group.refolded, self._site.pk, self._closed_until
        replaced, filed = Posting.objects.filter(holding__in=refolded), {}
        if closed_until is not None:
            replaced = replaced.filter(booked_on__gt=closed_until)
            filed = stored_postings(refolded, booked_on__lte=closed_until)
        replaced.delete()
        return [
            posting_row(site, ids[key], posted)
            for key, each in self._folded.items()
            for posted in open_postings(filed.get(key, ()), each.postings, closed_until)
        ]

    def _update_steps(self, unsettled: Unsettled) -> list[Row]:
        """Gives the new rows. Steps that are the same stay, so that `carrying` has less far to go back."""
        refolded = [holding.key for holding in self._group.refolded]
        stored = steps.stored_rows(self._site, refolded)
        unsettled.holdings.update(refolded)
        new, gone, ends, carried_on = [], [], [], {}
        for key, each in self._folded.items():
            rows, old = self._steps[key], stored.get(key, [])
            same = steps.in_common(old, rows) if old else 0
            gone += [row[-1] for row in old[same:]]
            if same:
                ends.append((old[same - 1][-1], rows[same - 1][len(steps.FOLDED)]))
            elif self._group.starts[key] and rows:
                carried_on[key] = each.steps[0].state.last_day
            new += rows[same:]
            for step in each.steps[same:]:
                if step.flow and not contents.stands_alone(step.flow):
                    unsettled.add(datetime.fromisoformat(step.state.last_at))
        if carried_on:
            latest = Step.objects.filter(named(carried_on, "key"), site=self._site, until=date.max)
            ends += [(pk, carried_on[key]) for pk, key in latest.values_list("pk", "key")]
        if gone:
            Step.objects.filter(among(gone)).delete()
        update_rows(Step, {"id": "int8", "until": "date"}, ends)
        return new

    def _update_valuations(self) -> list[Row]:
        """Gives the new rows."""
        if not self._movements:
            return []
        due, columns = self._valuations, _valuation_columns()
        known = Valuation.objects.filter(among(self._movements, "movement"))
        stored = {row[0]: row for row in known.values_list("movement", *VALUATION_FIELDS)}
        if gone := stored.keys() - due.keys():
            Valuation.objects.filter(among(gone, "movement")).delete()
        now = (row[: len(columns)] for pk, row in due.items() if pk in stored)
        update_rows(Valuation, columns, [row for row in now if row != stored[row[0]]])
        return [row for pk, row in due.items() if pk not in stored]


@cache
def _holding_columns() -> dict[str, str]:
    return column_types(Holding, ("id", "site_id", "key", "vessel_id", "unit", *STATE_FIELDS))


@cache
def _valuation_columns() -> dict[str, str]:
    return column_types(Valuation, ("movement_id", *VALUATION_FIELDS))
