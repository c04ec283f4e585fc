"""The third step: the gaugings and movements that a job stands for. It stores nothing."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from calculations.catalogue import DECIDING
from measurements.gauging.drafts import GaugingDraft, ReadingDraft
from measurements.jobs.carrying import NOTES, TARE, WEIGHED_WHOLE
from measurements.jobs.drafts import GoodsDraft, VesselDraft
from measurements.jobs.kinds import FROM, INTO, VESSELS, Goods
from measurements.jobs.scene import Scene
from measurements.jobs.shape import AMOUNTS
from measurements.refusals import Conflict, Fault, Refused
from measurements.stock.bookkeeping import terms
from measurements.stock.bookkeeping.postings import State
from measurements.stock.movements.drafts import CasesDraft, DeclaredDraft, LegDraft, MovementDraft
from measurements.vessels.models import Vessel

_LEVELS = frozenset({"dip", "ullage"})
_ONTO_MOVEMENTS = ("document", "party", "carrier", "dispatched_to", "override", "note")

Naming = Callable[[str, str], str]
"""Gives the reference of the job's gauging or movement that has this key."""


class PlannedGauging(NamedTuple):
    draft: GaugingDraft
    path: str
    """Of its vessel, in the request."""
    reading_paths: Sequence[str]
    carried: Sequence[str]
    """The quantities that were not read."""


class PlannedMovement(NamedTuple):
    draft: MovementDraft
    paths: dict[str, str]
    """From a path in the movement to that in the request."""


@dataclass
class Plan:
    gaugings: dict[str, PlannedGauging] = field(default_factory=dict)
    movements: dict[str, PlannedMovement] = field(default_factory=dict)
    other_products: dict[str, str] = field(default_factory=dict)
    """By vessel, the product that the job names, where the vessel holds another."""


def plan(scene: Scene, naming: Naming) -> Plan:
    return _Planner(scene, naming).planned()


class _Planner:
    def __init__(self, scene: Scene, naming: Naming) -> None:
        self.scene, self.naming, self.plan = scene, naming, Plan()
        self.kind, self.draft, self.states = scene.kind, scene.draft, scene.states
        self.named: dict[str, list[tuple[str, VesselDraft]]] = defaultdict(list)
        for end, path, each in self.draft.named():
            self.named[end].append((path, each))

    def planned(self) -> Plan:
        movement = self.kind.movement
        if self.kind.counts:
            self._counts()
        elif movement == terms.RECLASSIFICATION:
            self._sale()
        elif movement in terms.OUTWARD:
            self._outward()
        elif movement == terms.REDUCTION and self.draft.vessels:
            self._reductions_in_place()
        elif movement and (self.named[FROM] or self.named[INTO]):
            self._inward_or_internal()
        if movement != terms.BOTTLING:
            for position, goods in enumerate(self.draft.cases):
                self._cased(position, goods)
        return self.plan

    def _counts(self) -> None:
        for path, each in self.named[VESSELS]:
            if each.readings or each.empty:
                state = self.states[each.vessel]
                product = self._known(each.product or self.draft.product or state.product)
                self._compare(each.vessel, product)
                self._gauging(path, each, product, self.kind.purpose, state.strength)

    def _sale(self) -> None:
        if named := self.named[VESSELS]:
            legs = [LegDraft(each.vessel) for _path, each in named]
            self._movement("bulk", (), named, destinations=legs, owner=self.draft.owner)

    def _outward(self) -> None:
        """A movement is of one product and duty status, and a load may hold several."""
        groups = defaultdict(list)
        for path, each in self.named[FROM]:
            state = self._holding(path, each)
            self._compare(each.vessel, self.draft.product)
            groups[self.draft.product or state.product, state.duty_status].append((path, each))
        for (product, status), named in groups.items():
            legs = [self._source(path, self._all_if_a_cask(each), product) for path, each in named]
            labels = {"owner": self.draft.owner, "duty_status": self.draft.duty_status, "lot": self.draft.lot}
            self._movement(f"{product} {status}", named, (), sources=legs, product=product, **labels)

    def _all_if_a_cask(self, each: VesselDraft) -> VesselDraft:
        """A cask that is dispatched goes whole, unless the readings are of a part that was drawn off."""
        drawn_off = each.before or each.whole or (each.readings and not self._is_weighed_whole(each))
        is_cask = self.scene.vessels[each.vessel].kind == Vessel.Kind.CASK
        return (
            replace(each, all=True)
            if is_cask and self.kind.movement == terms.DISPATCH and not drawn_off
            else each
        )

    def _reductions_in_place(self) -> None:
        for path, each in self.named[VESSELS]:
            state = self._holding(path, each)
            product = self.draft.product or state.product
            if each.before:
                before = self._gauging(path, each, state.product, self.kind.purpose, state.strength, "before")
                source = LegDraft(each.vessel, gauging=before)
            else:
                source = LegDraft(each.vessel, emptied=True, book=_book(state))
            after = LegDraft(each.vessel, gauging=self._gauging(path, each, product, self.kind.purpose, None))
            both = [(path, each)]
            self._movement(
                each.vessel, both, both, sources=[source], destinations=[after], **self._labels(product)
            )

    def _inward_or_internal(self) -> None:
        giving = [self._holding(path, each) for path, each in self.named[FROM]]
        product, kind = self._product_and_kind(giving)
        strengths = {state.strength for state in giving}
        strength = strengths.pop() if len(strengths) == 1 else None
        taking = {each.vessel for _path, each in self.named[INTO]}
        sources = [
            self._source(path, each, state.product, in_place=each.vessel in taking)
            for (path, each), state in zip(self.named[FROM], giving, strict=True)
        ]
        destinations = [self._destination(path, each, product, strength) for path, each in self.named[INTO]]
        more: dict[str, Any] = {"advised": self.draft.advised, **self._labels(product)}
        if kind == terms.BOTTLING:
            goods = self.draft.cases[0]
            more |= {"cases": _cases(goods), "location": self.draft.location}
            more |= {name: getattr(goods, name) or more[name] for name in terms.LABELS}
        self._movement(
            "bulk",
            self.named[FROM],
            self.named[INTO],
            kind=kind,
            sources=sources,
            destinations=destinations,
            **more,
        )

    def _product_and_kind(self, giving: Sequence[State]) -> tuple[str, str]:
        """What the stock ends up as. A transfer that changes the product is a blend."""
        kind, given = self.kind.movement, {state.product for state in giving}
        product = self.draft.product
        if kind == terms.BOTTLING and not product:
            goods = self.draft.cases[0]
            packs = self.scene.site.pack_sizes.filter(code=goods.pack.replace("\x00", ""))
            product = goods.product or packs.values_list("product__code", flat=True).first() or ""
            for _path, each in self.named[FROM] if not goods.product else ():
                self._compare(each.vessel, product)
        elif kind == terms.TRANSFER and len(given) == 1:
            for _path, each in self.named[FROM]:
                self._compare(each.vessel, product)
        known = given or {self.states[each.vessel].product for _path, each in self.named[INTO]}
        product = self._known(product or (next(iter(known)) if len(known) == 1 else ""))
        return product, terms.BLENDING if kind == terms.TRANSFER and given != {product} else kind

    def _source(self, path: str, each: VesselDraft, product: str, *, in_place: bool = False) -> LegDraft:
        state, code = self.states[each.vessel], each.vessel

        def gauging(purpose: str, role: str = "readings") -> str:
            return self._gauging(path, each, product, purpose, state.strength, role)

        if not each.readings:
            all_of_it = each.all or in_place
            return LegDraft(code, emptied=all_of_it, book=_book(state) if all_of_it else None)
        if in_place:
            return LegDraft(code, gauging=gauging(self.kind.purpose))
        if each.before:
            return LegDraft(code, before=gauging(terms.REGAUGE, "before"), after=gauging(self.kind.purpose))
        if each.all:
            # A count, so that the loss or gain since the last one is found before it leaves.
            is_count = self._is_whole(each) or self._is_weighed_whole(each) or self.kind.ends[0].of_casks
            return LegDraft(
                code, gauging=gauging(terms.REGAUGE if is_count else self.kind.purpose), emptied=True
            )
        if self._is_whole(each):
            return LegDraft(code, after=gauging(self.kind.purpose), book=_book(state))
        return LegDraft(code, gauging=gauging(self.kind.purpose))

    def _destination(self, path: str, each: VesselDraft, product: str, strength: Decimal | None) -> LegDraft:
        state, code, purpose = self.states[each.vessel], each.vessel, self.kind.purpose
        in_place = any(other.vessel == code for other in self.draft.sources)
        if not in_place:
            self._compare(code, product)
        if not each.readings:
            return LegDraft(code, declared=each.declared)
        topped_up = (
            not in_place and state.balance > 0 and (self._is_whole(each) or self._is_weighed_whole(each))
        )
        if (topped_up or each.before) and state.strength != strength:
            strength = None
        after = self._gauging(path, each, product, purpose, strength)
        if each.before:
            before = self._gauging(
                path, each, state.product or product, terms.REGAUGE, state.strength, "before"
            )
            return LegDraft(code, before=before, after=after)
        if topped_up:
            return LegDraft(code, after=after, book=_book(state))
        return LegDraft(code, gauging=after, declared=each.declared)

    def _is_whole(self, each: VesselDraft) -> bool:
        return any(r.quantity in _LEVELS for r in each.readings) if each.whole is None else each.whole

    def _is_weighed_whole(self, each: VesselDraft) -> bool:
        weighed = each.whole is None and any(reading.quantity == "gross_weight" for reading in each.readings)
        return weighed and self.scene.vessels[each.vessel].kind in WEIGHED_WHOLE

    def _cased(self, position: int, goods: GoodsDraft) -> None:
        draft, cases = self.draft, _cases(goods)
        more: dict[str, Any] = {name: getattr(goods, name) or getattr(draft, name) for name in terms.LABELS}
        if self.kind.goods is Goods.COUNTS:
            more["kind"] = terms.CASE_COUNT
        elif self.kind.goods is Goods.MAKES:
            more |= {
                "location": draft.location,
                "advised": "" if position or self.named[INTO] else draft.advised,
            }
        elif self.kind.movement == terms.RECLASSIFICATION:
            cases = replace(
                cases, from_lot=goods.lot, from_owner=goods.owner, from_duty_status=goods.duty_status
            )
            more = {"product": goods.product, "owner": draft.owner}
        key = " ".join(
            ["cases", *(str(value) for name, value in vars(goods).items() if name not in ("cases", "loose"))]
        )
        if key in self.plan.movements:
            raise Refused(Fault(f"cases[{position}]", _("These goods are named twice.")))
        self._movement(key, (), (), cases=cases, **more)
        self.plan.movements[key].paths["cases"] = f"cases[{position}]"

    def _gauging(
        self,
        path: str,
        each: VesselDraft,
        product: str,
        purpose: str,
        strength: Decimal | None,
        role: str = "readings",
    ) -> str:
        """Plan one, and give its reference. `strength` is the one that it may carry over."""
        draft, own = self.draft, getattr(each, role)
        read = {reading.quantity for reading in own}
        if own and not read.union(reading.quantity for reading in draft.readings) & AMOUNTS:
            message = _("Give a volume, a level or a weight for %(vessel)s.")
            raise Refused(Fault(f"{path}.{role}", message % {"vessel": each.vessel}))
        replaced = read | DECIDING if read & DECIDING else read
        found = [
            *(
                (f"readings[{n}]", r)
                for n, r in enumerate(draft.readings)
                if own and r.quantity not in replaced
            ),
            *((f"{path}.{role}[{n}]", reading) for n, reading in enumerate(own)),
        ]
        may_carry = self.kind.carries_strength or role == "before"
        carried = self._carried(
            each.vessel, {r.quantity for _path, r in found}, strength if may_carry else None
        )
        if (
            own
            and not draft.method
            and not DECIDING & {r.quantity for r in (*carried, *(r for _, r in found))}
        ):
            message = _("Give the strength or the density of %(vessel)s.")
            raise Refused(Fault(f"{path}.{role}", message % {"vessel": each.vessel}))
        key, names = f"{path.partition('[')[0]} {each.vessel} {role}", [r.quantity for r in carried]
        gauging = GaugingDraft(
            self.naming("gauging", key),
            each.vessel,
            product,
            self.scene.moments[each.vessel],
            [*(reading for _path, reading in found), *carried],
            str(purpose),
            terms.EMPTY_METHOD if each.empty else "" if "strength" in names else draft.method,
            {} if each.empty or "strength" in names else draft.options,
            draft.witness,
            draft.seals,
            " ".join(map(NOTES.__getitem__, names)),
        )
        self.plan.gaugings[key] = PlannedGauging(gauging, path, [place for place, _reading in found], names)
        return gauging.reference

    def _carried(self, vessel: str, read: set[str], strength: Decimal | None) -> list[ReadingDraft]:
        carried = []
        if read and strength and not read & DECIDING:
            carried.append(ReadingDraft("strength", f"{strength.normalize():f}", "%vol"))
        if "gross_weight" in read and TARE not in read and vessel in self.scene.tares:
            carried.append(self.scene.tares[vessel])
        return carried

    def _movement(
        self, key: str, giving: Sequence[tuple[str, Any]], taking: Sequence[tuple[str, Any]], **stated: Any
    ) -> None:
        usual = {name: getattr(self.draft, name) for name in _ONTO_MOVEMENTS}
        usual |= {
            "kind": self.kind.movement,
            "confirmed": sorted(terms.DOUBTS.intersection(self.draft.confirmed)),
        }
        draft = MovementDraft(self.naming("movement", key), moved_at=self.scene.at, **usual | stated)
        paths = {"moved_at": "at", "cases": "cases[0]"}
        for end, named in (("sources", giving), ("destinations", taking)):
            paths |= {f"{end}[{position}]": path for position, (path, _each) in enumerate(named)}
        self.plan.movements[key] = PlannedMovement(draft, paths)

    def _labels(self, product: str) -> dict[str, Any]:
        return {name: getattr(self.draft, name) for name in terms.LABELS} | {"product": product}

    def _holding(self, path: str, each: VesselDraft) -> State:
        """The book of a vessel that is to give something."""
        state = self.states[each.vessel]
        if state.balance > 0:
            return state
        product = self.draft.product or state.product
        if product and (each.before or (self.draft.override and not each.all)):
            return replace(state, product=product)
        message = _("By the book, %(vessel)s holds nothing at that time.")
        raise Conflict(Fault(f"{path}.vessel", message % {"vessel": each.vessel}))

    def _compare(self, vessel: str, product: str) -> None:
        state = self.states[vessel]
        if product and state.balance > 0 and product != state.product:
            self.plan.other_products[vessel] = product

    def _known(self, product: str) -> str:
        if not product:
            raise Refused(Fault("product", _("Say which product it is.")))
        return product


def _book(state: State) -> DeclaredDraft:
    strength, volume = (terms.written(figure) if figure else "" for figure in (state.strength, state.volume))
    return DeclaredDraft(terms.written(state.balance), strength, volume)


def _cases(goods: GoodsDraft) -> CasesDraft:
    return CasesDraft(goods.cases, goods.bottles, goods.size, goods.strength, goods.loose, goods.pack)
