"""One site's findings for some days, as a function of its records."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from measurements.inspection.at_stake.books import Books
from measurements.inspection.at_stake.listing import Finding, Listing
from measurements.inspection.at_stake.records import Period, Records
from measurements.inspection.at_stake.rules import (
    allowances,
    corrections,
    documents,
    gaugings,
    holdings,
    inputs,
    movements,
    periods,
    postings,
    recalculations,
    warnings,
)
from measurements.inspection.at_stake.site import Site

_OF_EACH_GROUP = (inputs, allowances, gaugings, movements, postings, corrections, holdings, periods, warnings)
_EARLIEST = date(1900, 1, 1)


def find(records: Records, first_day: date, last_day: date, now: datetime) -> list[Finding]:
    """Largest first, and litres before kilograms. Days after `now` are not judged."""
    return with_answers(unanswered(records, first_day, last_day, now), records)


def unanswered(records: Records, first_day: date, last_day: date, now: datetime) -> list[Finding]:
    """The long part of `find`. No answer changes what it gives."""
    if not (states := list(records.of_kind("site"))):
        return []
    today = now.astimezone(ZoneInfo(states[-1].record["time_zone"])).date()
    period = Period(max(first_day, _EARLIEST), min(last_day, today))
    if period.last < period.first:
        return []
    site, listing = Site(records, period), Listing(states[-1].record["code"])
    repeats = documents.repeats(records.dispatches(period))
    for group in records.groups(period, from_the_start=periods.looks_back(site)):
        books = Books(site, group)
        for rule in _OF_EACH_GROUP:
            rule.look(books, listing)
        documents.look(books, listing, repeats)
    periods.look_at_closings(site, listing)
    recalculations.look(records, site, listing)
    found = warnings.with_confirmations(site, listing)
    return sorted(found, key=lambda each: each.rank)


def with_answers(findings: list[Finding], records: Records) -> list[Finding]:
    answers = defaultdict(list)
    for answer in records.of_kind("answer"):
        answers[answer.record["finding"]].append(answer.record)
    return [
        replace(each, answers=tuple(answers[each.id])) if each.id in answers else each for each in findings
    ]
