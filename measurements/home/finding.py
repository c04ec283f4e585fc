"""Finding things by any part of their name.

No index can do that without an extension that the embedded PostgreSQL lacks, so each query reads its table
once, and none reads the gaugings or the postings. `benchmarks.stock` times it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Max, Q, QuerySet
from django.db.models.functions import Length
from django.utils.translation import gettext as _

from measurements.access import Actor, within_sites
from measurements.gauging import titles as gauging_titles
from measurements.gauging.models import Gauging
from measurements.instruments.models import Calibration, Instrument
from measurements.jobs import titles as job_titles
from measurements.jobs.links import job_of
from measurements.jobs.models import Job
from measurements.parties.models import Party
from measurements.parties.services import parties_named
from measurements.sites.lists import visible_sites
from measurements.stock import titles
from measurements.stock.book import following
from measurements.stock.lists.cells import page_url
from measurements.stock.models import Holding, Movement, Valuation
from measurements.vessels.models import CapacityTable, Vessel
from measurements.web.cells import choice_of, link_to
from measurements.web.record_admin import list_url

MOST = 10
"""Of each kind. One more is fetched, to tell whether there are more."""


@dataclass(frozen=True)
class Hit:
    name: str
    url: str
    about: tuple[Any, ...] = ()
    other_names: tuple[str, ...] = ()

    def is_called(self, text: str) -> bool:
        return text.casefold() in (name.casefold() for name in (self.name, *self.other_names))


class Finder:
    def __init__(self, actor: Actor, text: str) -> None:
        self.actor, self.text = actor, text
        self.sites = dict(visible_sites(actor).values_list("pk", "code"))

    def found(self) -> list[tuple[str, list[Hit]]]:
        """By kind. The shortest names come first, and so an exact match is never cut off."""
        following.catch_up_if_quick(visible_sites(self.actor))
        kinds = (
            (_("Casks and vessels"), self._vessels()),
            (_("Lots"), self._lots()),
            (_("Parties"), self._parties()),
            (_("Documents"), self._documents()),
            (_("Instruments and certificates"), self._instruments()),
            (_("Records with this reference"), self._references()),
        )
        return [(title, hits) for title, each in kinds if (hits := sorted(each, key=self._rank))]

    def _rank(self, hit: Hit) -> tuple[bool, int]:
        return not hit.is_called(self.text), len(hit.name)

    def _matching(self, rows: QuerySet[Any], *fields: str, site: str = "site") -> QuerySet[Any]:
        # Most are empty, which is much quicker to see than that they do not match.
        anywhere = (~Q((field, "")) & Q((f"{field}__icontains", self.text)) for field in fields)
        rows = rows.filter(Q(*anywhere, _connector=Q.OR)).order_by(Length(fields[0]), fields[0])
        return within_sites(rows, self.actor, site) if site else rows

    def _at(self, site: int) -> str:
        return self.sites[site] if len(self.sites) > 1 else ""

    def _vessels(self) -> Iterator[Hit]:
        vessels = list(self._matching(Vessel.objects.all(), "code", "name")[: MOST + 1])
        held = {
            each.vessel_id: each for each in Holding.objects.filter(vessel__in=vessels).exclude(balance=0)
        }
        for vessel in vessels:
            holding = held.get(vessel.pk)
            contents = (holding.product, holding.owner) if holding else (_("Empty"),)
            kind = vessel.name or vessel.cask_type or choice_of(vessel, "kind")
            about = (kind, *contents, vessel.location, self._at(vessel.site_id))
            yield Hit(vessel.code, link_to(vessel).url, about, (vessel.name,))

    def _lots(self) -> Iterator[Hit]:
        rows = self._matching(Valuation.objects.all(), "lot", site="movement__site")
        if len(self.sites) == 1:
            (site,) = self.sites
            lots = [(lot, site) for lot in rows.values_list("lot", flat=True).distinct()[: MOST + 1]]
        else:
            names = list(rows.values_list("lot", flat=True).distinct()[: MOST + 1])
            lots = list(rows.filter(lot__in=names).values_list("lot", "movement__site").distinct())
        for lot, site in lots:
            yield Hit(lot, page_url("stock_trace", site=self.sites[site], lot=lot), (self._at(site),))

    def _parties(self) -> Iterator[Hit]:
        """The register is shared by all sites. A name that is only text is found where it was recorded."""
        named = Q(name__icontains=self.text) | Q(code__icontains=self.text) | Q(aliases__icontains=self.text)
        for party in Party.objects.filter(named).order_by(Length("name"), "name")[: MOST + 1]:
            yield Hit(party.name, link_to(party).url, (party.address.partition("\n")[0],), tuple(party.names))
        owners, others = (
            list(self._matching(rows, field).values_list(field, flat=True).distinct()[: MOST + 1])
            for rows, field in (
                (Holding.objects.exclude(balance=0), "owner"),
                (Movement.objects.all(), "party"),
            )
        )
        registered = parties_named([*owners, *others])
        for name in dict.fromkeys(name for name in (*owners, *others) if name not in registered):
            if name in owners:
                yield Hit(name, page_url("stock_holdings", owner=name), (_("Owner"),))
            else:
                yield Hit(name, list_url(Movement, party=name), (_("Consignor or consignee"),))

    def _documents(self) -> Iterator[Hit]:
        rows = self._matching(Movement.objects.latest_versions(), "document")
        documents = list(rows.values_list("document", "site").annotate(Count("pk"), Max("pk"))[: MOST + 1])
        latest = titles.with_casks(Movement.objects.all()).in_bulk([each[-1] for each in documents])
        for document, site, count, last in documents:
            movement = latest[last]
            if count == 1:
                url, what = link_to(movement).url, titles.title_of(movement)
            else:
                url = list_url(Movement, site=self.sites[site], document=document)
                what = _("%(count)d movements") % {"count": count}
            if count == 1 and (job := job_of(movement)):
                url = link_to(job).url
            voided = _("Voided") if count == 1 and movement.voided else ""
            yield Hit(document, url, (what, voided, movement.day, movement.party, self._at(site)))

    def _instruments(self) -> Iterator[Hit]:
        for each in self._matching(Instrument.objects.all(), "code", "serial_number")[: MOST + 1]:
            about = (choice_of(each, "kind"), each.serial_number, self._at(each.site_id))
            yield Hit(each.code, link_to(each).url, about, (each.serial_number,))
        papers: tuple[tuple[Any, str], ...] = ((Calibration, "instrument"), (CapacityTable, "vessel"))
        for model, of in papers:
            rows = model.objects.latest_versions().select_related(of).only("certificate", of)
            for paper in self._matching(rows, "certificate", site=f"{of}__site")[: MOST + 1]:
                subject = getattr(paper, of)
                about = (model._meta.verbose_name.capitalize(), subject.code, self._at(subject.site_id))
                yield Hit(paper.certificate, link_to(paper).url, about)

    def _references(self) -> Iterator[Hit]:
        """Only a whole one, which an index finds."""
        kinds: tuple[tuple[Any, Any], ...] = (
            (Job, job_titles.title),
            (Movement, titles.title_of),
            (Gauging, gauging_titles.title_of),
        )
        for model, title_of in kinds:
            rows = model.objects.latest_versions().filter(site__in=list(self.sites), reference=self.text)
            if model is Gauging:
                rows = rows.filter(reference__iexact=self.text)
            for row in rows:
                yield Hit(row.reference, link_to(row).url, (title_of(row), row.day, self._at(row.site_id)))
