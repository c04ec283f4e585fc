"""“Not in the account yet”: on a gauging's page, in a list, and the short form that books it."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from measurements.access import Duty, may, require
from measurements.gauging.lists import GaugingListing
from measurements.gauging.models import Gauging
from measurements.gauging.titles import title_of
from measurements.refusals import Fault, Refused
from measurements.sites.lists import visible_sites
from measurements.stock.admin.forms import SuggestingInput, party_field
from measurements.stock.admin.movement_form import MovementForm
from measurements.stock.book import following
from measurements.stock.booking import DESTINATIONS, SOURCES, Booking, quantity_of
from measurements.stock.bookkeeping import terms
from measurements.stock.lists.unbooked import UnbookedListing
from measurements.stock.models import Movement
from measurements.stock.movements.drafts import LegDraft, MovementDraft
from measurements.stock.movements.recording import record_movement
from measurements.stock.unbooked import is_unbooked, recent, unbooked
from measurements.text import CODE_LENGTH
from measurements.vessels.models import Vessel
from measurements.web import exporting, figures
from measurements.web.cells import Badge, admin_url, link_to
from measurements.web.forms import NumberField, model_fields
from measurements.web.pages import form_page, list_context, page
from measurements.web.record_admin import Action, Notice, notices
from measurements.web.site import MENU, MenuItem, Section, actor_of, admin_page

TITLE = _("Not in the account yet")
_ON_HOME = 3
_STATED = (
    "dispatched_to",
    "party",
    "carrier",
    "document",
    "advised",
    "lot",
    "owner",
    "override",
    "confirmed",
)

MENU.append(MenuItem(Section.GAUGING, 12, TITLE, "pending_actions", "stock_unbooked"))


def _described(gauging: Gauging) -> str:
    quantity, time = quantity_of(gauging), f"{gauging.site.local(gauging.taken_at):%Y-%m-%d %H:%M}"
    return " · ".join(
        filter(None, (gauging.vessel.code, figures.in_words(quantity) if quantity else "", time))
    )


class BookingForm(MovementForm):
    """Asks only what the gauging's kind of movement needs. Gaugings are ticked, never typed."""

    def __init__(self, *args: Any, booking: Booking, **kwargs: Any) -> None:
        self.booking = booking
        super().__init__(*args, **kwargs)

    def build(self) -> None:
        kind = self.booking.kind
        if kind == terms.DISPATCH:
            self.add_group("", model_fields(Movement, "dispatched_to"))
            self.fields["dispatched_to"].required = True
        for end in self.booking.ends:
            self._add_choices(end)
        if kind == terms.BOTTLING:
            self._add_cases()
        self.add_group("", self._papers())
        if may(self.actor, Duty.MANAGE) and self.is_bound:
            self.add_group("", model_fields(Movement, "override"))
        if self.is_bound and "warned" in self.data:
            self._ask_to_confirm(terms.DOUBTS.intersection(self.data["warned"].split()))

    def _add_choices(self, end: str) -> None:
        booking, fields = self.booking, dict[str, forms.Field]()
        offered, suggested = booking.offered(end), booking.suggested(end)
        if offered:
            pairs = len({each.vessel_id for each in offered}) < len(offered)
            fields[end] = forms.MultipleChoiceField(
                label=_("Gauged"),
                choices=[(each.pk, _described(each)) for each in offered],
                help_text=_("One gauging of a vessel is what moved. Two are before and after.")
                if pairs
                else "",
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )
            self.initial[end] = [each.pk for each in suggested]
        if booking.ends[1:]:
            vats = booking.gauging.site.vessels.filter(retired_on=None).exclude(kind=Vessel.Kind.CASK)
            fields[f"{end}-vessel"] = forms.CharField(
                label=_("Or a vessel that was not gauged") if offered else _("Vessel"),
                max_length=CODE_LENGTH,
                required=False,
                widget=SuggestingInput(vats),
            )
            self.places[f"{end}[0].vessel"] = f"{end}-vessel"
        if end == SOURCES and booking.kind != terms.SAMPLE:
            fields["emptied"] = forms.BooleanField(label=_("It was left empty"), required=False)
            self.initial["emptied"] = booking.is_a_whole_cask
        self.add_group(_("From") if end == SOURCES else _("Into"), fields)

    def _add_cases(self) -> None:
        fields: dict[str, forms.Field] = {
            **self._pack_field(),
            "cases": forms.IntegerField(label=_("Cases"), required=False),
            "loose": forms.IntegerField(label=_("Loose bottles"), required=False),
            "bottles": forms.IntegerField(label=_("Bottles in a case"), required=False),
            "size": NumberField(label=_("Size of a bottle (L)"), required=False),
            "strength": NumberField(label=_("Strength (% vol)"), required=False),
        }
        self.add_group(_("Cased goods"), fields)
        self.places.update({f"cases.{name}": name for name in fields})

    def _papers(self) -> dict[str, forms.Field]:
        kind, fields = self.booking.kind, model_fields(Movement, "document")
        if kind in (terms.RECEIPT, terms.DISPATCH):
            fields["party"] = party_field(_("Consignor") if kind == terms.RECEIPT else _("Consignee"))
            fields["carrier"] = party_field(_("Carrier"))
        if kind == terms.RECEIPT:
            fields["advised"] = NumberField(label=_("Advised"), unit="L", required=False)
        if kind in (*terms.INWARD, terms.BLENDING):
            fields |= model_fields(Movement, "lot") | {"owner": party_field(_("Owner"))}
        return fields

    def _end(self, end: str) -> list[LegDraft]:
        ticked, emptied = (
            self.cleaned_data.get(end, ()),
            end == SOURCES and self.cleaned_data.get("emptied", False),
        )
        chosen = [each for each in self.booking.offered(end) if str(each.pk) in ticked]
        legs = self.booking.legs(end, chosen, emptied=emptied)
        vessel = self.cleaned_data.get(f"{end}-vessel", "")
        if legs and vessel:
            raise Refused(Fault(f"{end}-vessel", str(_("Tick its gauging or name a vessel, but not both."))))
        if not legs and not vessel:
            question = _("Say where it came from.") if end == SOURCES else _("Say where it went.")
            raise Refused(Fault(f"{end}-vessel" if self.booking.ends[1:] else end, str(question)))
        return legs or [LegDraft(vessel, emptied=emptied)]

    def save(self) -> Any:
        booking, typed = self.booking, self.cleaned_data
        if not any(str(booking.gauging.pk) in typed.get(end, ()) for end in booking.ends):
            message = _("Tick the gauging that is to be booked: %(gauging)s.")
            raise Refused(Fault("", message % {"gauging": _described(booking.gauging)}))
        sources, destinations = (
            self._end(end) if end in booking.ends else [] for end in (SOURCES, DESTINATIONS)
        )
        draft = MovementDraft(
            booking.reference,
            booking.kind,
            sources,
            destinations,
            cases=self._cases(typed),
            **self.values(*_STATED),
        )
        return record_movement(actor=self.actor, site=booking.gauging.site.code, draft=draft, strict=True)


@admin_page("gauging/gauging/<int:pk>/book/", "gauging_gauging_book")
def booking_page(request: HttpRequest, pk: int) -> HttpResponse:
    actor = actor_of(request)
    require(actor, Duty.GAUGE)
    gauging = get_object_or_404(GaugingListing.visible(actor), pk=pk)
    following.catch_up(visible_sites(actor).filter(pk=gauging.site_id))
    back = link_to(gauging, title_of(gauging))
    if not is_unbooked(gauging):
        messages.info(request, _("This gauging does not wait to be booked."))
        return HttpResponseRedirect(back.url)
    booking, posted = Booking(gauging), request.POST.copy() if request.method == "POST" else None
    if posted is not None and "one_tap" in posted:
        # The page that offered it may be older than what now stands in its way.
        posted[DESTINATIONS] = str(gauging.pk)
        posted = posted if booking.all_is_known else None
    title = _("Book it: %(kind)s") % {"kind": gauging.get_purpose_display()}
    form = BookingForm(posted, actor=actor, booking=booking)
    return form_page(request, form, title, back=back, submit=_("Book it"))


def _notice(request: HttpRequest, gauging: Gauging, text: Any) -> Notice:
    if not may(actor_of(request), Duty.GAUGE):
        return Notice(Badge(TITLE, "warn"), text)
    action = Action(_("Book it"), admin_url(Gauging, "book", gauging.pk))
    return Notice(Badge(TITLE, "warn"), text, action, one_tap=Booking(gauging).all_is_known)


@notices(Gauging)
def _not_booked(request: HttpRequest, gauging: Gauging) -> Iterator[Notice]:
    if is_unbooked(gauging):
        text = _("No movement names it, so the stock is unchanged. If nothing moved, correct its purpose.")
        yield _notice(request, gauging, text)


def waiting_to_be_booked(request: HttpRequest) -> dict[str, Any]:
    """What `stock/unbooked.html` shows on the home page."""
    actor = actor_of(request)
    rows = unbooked(GaugingListing.visible(actor).filter(recent(visible_sites(actor))))
    # Asked for the first few in order, PostgreSQL would walk through all of a history that has none.
    waiting = sorted(rows.prefetch_related(None).values_list("taken_at", "pk"), reverse=True)
    first = GaugingListing.visible(actor).filter(pk__in=[pk for _at, pk in waiting[:_ON_HOME]])
    return {
        "count": len(waiting),
        "waiting": [
            (
                link_to(each, title_of(each)),
                quantity_of(each),
                each.day,
                _notice(request, each, ""),
            )
            for each in first.order_by(*GaugingListing.ordering)
        ],
    }


@admin_page("stock/unbooked/", "stock_unbooked")
def unbooked_page(request: HttpRequest) -> HttpResponseBase:
    if exporting.PARAMETER in request.GET:
        return exporting.export(request, UnbookedListing)
    lead = _("These gaugings are for a movement, but no movement names them, so the stock is unchanged.")
    return page(
        request, "web/list.html", TITLE, lead=lead, exportable=True, **list_context(request, UnbookedListing)
    )
