"""Warnings that somebody confirmed. Most have a finding already, which then names who did."""

from collections.abc import Iterator
from decimal import Decimal

from calculations.wording import Text
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, day_of
from measurements.inspection.at_stake.listing import LITRES, Evidence, Finding, Listing
from measurements.inspection.at_stake.records import Logged
from measurements.inspection.at_stake.site import Confirmation, Site
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.terms import ZERO

_WARNED_AS = {
    codes.SHORT_OF_ADVICE: codes.LARGE_LOSS,
    terms.MIXED: "other_product",
    terms.OTHER_STOCK: "other_product",
}
"""By a finding's code, that of its warning, where they differ."""


def look(books: Books, listing: Listing) -> None:
    site = books.site
    for valued in books.own_movements:
        record = valued.movement
        for code in record.get("confirmed", ()):
            site.confirmations["movement", record["reference"], code] = Confirmation(
                record["recorded_by"], None
            )
        if (key := ("movement", record["reference"])) in site.sizes:
            site.sizes[key] = books.stake(valued.quantity, record["product"])
    for gauged in books.own_gaugings:
        if (key := ("gauging", gauged.source.reference)) in site.sizes:
            site.sizes[key] = books.stake(gauged.quantity or ZERO, gauged.product)


def with_confirmations(site: Site, listing: Listing) -> Iterator[Finding]:
    for job in site.warned_jobs:
        for part in job.record["parts"]:
            for warning in job.record["warnings"] if "reference" in part else ():
                confirmation = Confirmation(job.record["recorded_by"], job)
                site.confirmations[part["kind"], part["reference"], warning["code"]] = confirmation
    told = {(found.job.position, code) for found, code in _matches(site, listing) if found.job}
    for job in site.warned_jobs:
        for warning in job.record["warnings"]:
            if (job.position, warning["code"]) not in told:
                sentence = Text("In the job {job}, {user} confirmed this warning: {warning}")
                names = {"user": job.record["recorded_by"], "warning": warning["message"]}
                subject = (job.record["reference"], warning["code"])
                worded = sentence.format(job=job.record["reference"], **names)
                listing.add(codes.CONFIRMED, subject, worded, _size(site, job), [day_of(job.record)], [job])
    for finding in listing:
        if found := _confirmation(site, finding):
            remark = Text("{user} confirmed the warning.").format(user=found.user)
            yield finding.with_remark(remark, *([Evidence.of(found.job)] if found.job else []))
        else:
            yield finding


def _matches(site: Site, listing: Listing) -> Iterator[tuple[Confirmation, str]]:
    for finding in listing:
        if found := _confirmation(site, finding):
            yield found, _WARNED_AS.get(finding.code, finding.code)


def _confirmation(site: Site, finding: Finding) -> Confirmation | None:
    about = finding.evidence[0]
    return site.confirmations.get((about.kind, about.title, _WARNED_AS.get(finding.code, finding.code)))


def _size(site: Site, job: Logged) -> tuple[Decimal, str]:
    """Of what it moved, or else of what it gauged."""
    for kind in ("movement", "gauging"):
        parts = (part for part in job.record["parts"] if part["kind"] == kind)
        if sizes := [size for part in parts if (size := site.sizes[kind, part["reference"]]) and size[0]]:
            return sum((amount for amount, unit in sizes if unit == sizes[0][1]), ZERO), sizes[0][1]
    return ZERO, LITRES
