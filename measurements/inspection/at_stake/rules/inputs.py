"""Certificates and settings that moved litres: each gauging is computed again without them."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from calculations import engine
from calculations.rounding import RULES
from calculations.wording import Text
from measurements.gauging.replay import Assembler
from measurements.inspection.at_stake import codes
from measurements.inspection.at_stake.books import Books, day_of
from measurements.inspection.at_stake.listing import Listing
from measurements.inspection.at_stake.records import Logged
from measurements.sites.rules import rules_on
from measurements.stock.bookkeeping.facts import Gauged
from measurements.stock.bookkeeping.terms import ZERO, Record
from measurements.stock.bookkeeping.valuing import Valued, value

SHORT_LIFE = timedelta(27)
"""A certificate or an allowance that ends sooner after its first day was made for the occasion."""
LATELY = timedelta(31)

_LARGE_SHARE = Decimal("0.01")
_LARGE_STRENGTH = Decimal("0.005")
"""Of the bulk litres: in a weak liquid, an ordinary correction is a large share of the alcohol."""
_SETTINGS = {"product": ("family", "properties"), "vessel": ("material", "properties")}
_SETTINGS["instrument"] = ("kind", "properties")

_DATED_BACK, _SHORT_LIVED, _WITHDRAWN, _UNDONE, _LARGE = (
    "dated_back",
    "short_lived",
    "withdrawn",
    "undone",
    "large",
)
_SENTENCES = {
    _DATED_BACK: Text("The certificate {name} was recorded after gaugings that it changes."),
    _SHORT_LIVED: Text(
        "The certificate {name} is valid only from {first} to {last}, and changes those days' litres."
    ),
    _WITHDRAWN: Text("The certificate {name} changed gaugings, and was withdrawn afterwards."),
    _UNDONE: Text("The certificate {name} was withdrawn, and its gaugings were computed again."),
    _LARGE: Text("The certificate {name} changes its gaugings by over 1 %."),
}


class _Trial(NamedTuple):
    """A gauging with one of its inputs as it would otherwise have been."""

    gauged: Gauged
    result: Logged
    inputs: Record
    sentence: str
    cause: tuple[Logged, ...]
    """Empty where all its ordinary certificates are left out at once, to see if they need a closer look."""
    least: Decimal
    """Up to this, a change is ordinary."""
    why: object = ""
    """Tells apart the findings about one cause."""


def look(books: Books, listing: Listing) -> None:
    named = {name for valued in books.own_movements for name in valued.movement["gaugings"]}
    trials = _Trials(books)
    first = [t for each in (*map(books.gauged.__getitem__, named), *books.counts) for t in trials.of(each)]
    moved = list(trials.run(first))
    closer = [each for trial, _quantity in moved if not trial.cause for each in trials.one_by_one(trial)]
    causes: dict[tuple[int, object], tuple[_Trial, dict[str, Gauged]]] = {}
    for trial, quantity in (*moved, *trials.run(closer)):
        if trial.cause and quantity is not None:
            otherwise = causes.setdefault((trial.cause[0].position, trial.why), (trial, {}))[1]
            otherwise[trial.gauged.source.reference] = _with(trial.gauged, quantity)
    for trial, otherwise in causes.values():
        cause = trial.cause[0]
        code = codes.CERTIFICATE if "certificate" in cause.record else codes.SETTING
        for amount, entry in _effects(books, otherwise):
            stake, subject = books.stake(amount, entry.record["product"]), (cause.position, trial.why)
            listing.add_part(code, subject, trial.sentence, stake, day_of(entry.record), entry, trial.cause)


def _with(gauged: Gauged, quantity: Decimal) -> Gauged:
    liquid, change = gauged.without_vapour, quantity - (gauged.quantity or ZERO)
    return gauged._replace(quantity=quantity, without_vapour=liquid and (liquid[0] + change, liquid[1]))


def _effects(books: Books, otherwise: dict[str, Gauged]) -> Iterator[tuple[Decimal, Logged]]:
    """On each movement, and on each vessel's count. A later count does not add to the error of an earlier."""
    for valued in books.own_movements:
        if not otherwise.keys().isdisjoint(valued.movement["gaugings"]):
            other = value(valued.movement, ChainMap(otherwise, books.gauged))
            yield (
                max(abs(a - b) for a, b in zip(_ends(valued), _ends(other), strict=True)),
                books.movement(valued),
            )
    counts = defaultdict(list)
    for count in books.counts:
        if changed := otherwise.get(count.source.reference):
            change = abs((changed.quantity or ZERO) - (count.quantity or ZERO))
            counts[count.vessel].append((change, books.gauging(count)))
    yield from map(max, counts.values())


def _ends(valued: Valued) -> Iterator[Decimal]:
    return (sum((leg.quantity for leg in end), ZERO) for end in (valued.sources, valued.destinations))


class _Trials:
    def __init__(self, books: Books) -> None:
        self._books, self._calibrations = books, books.site.calibrations
        certificates = (self._calibrations, books.tables)
        self._assembler = Assembler(
            *({pk: each.record for pk, each in kind.items()} for kind in certificates)
        )
        self._voided = {
            (each.kind, each.record["supersedes"]): each
            for kind in certificates
            for each in kind.values()
            if each.record["voided"]
        }
        # Not `functools.cache`, whose cycle would keep each group in memory while the collector is paused.
        self._known_changes: dict[tuple[str, int, str], list[tuple[Logged, Record]]] = {}

    def of(self, gauged: Gauged) -> Iterator[_Trial]:
        if not gauged.quantity:
            return
        versions = self._books.gaugings[gauged.source.reference]
        results = [each for version in versions for each in self._books.results.get(version.record["id"], ())]
        result = next(each for each in results if each.record["id"] == gauged.source.result)
        large = max(_LARGE_SHARE * gauged.quantity, _LARGE_STRENGTH * (gauged.liquid.volume or ZERO))
        plain = _Trial(gauged, result, result.record["inputs"], "", (), large)
        yield from self._of_calibrations(plain, results[0])
        yield from self._of_table(plain, results[0])
        yield from self._of_settings(plain, results[0], self._version(gauged))

    def run(self, trials: Sequence[_Trial]) -> Iterator[tuple[_Trial, Decimal | None]]:
        """Those that come out otherwise. None is where the engine refuses."""
        gaugings = [
            self._assembler.gauging(
                self._version(each.gauged), each.inputs, each.result.record["method_version"]
            )
            for each in trials
        ]
        for trial, result in zip(trials, engine.calculate(gaugings), strict=True):
            figure = result.declared.get(self._books.facts.stock_figure(trial.gauged.product).name)
            if figure is None:
                yield trial, None
            elif abs(Decimal(figure) - (trial.gauged.quantity or ZERO)) > trial.least:
                yield trial, Decimal(figure)

    def one_by_one(self, joint: _Trial) -> Iterator[_Trial]:
        inputs = joint.result.record["inputs"]
        pairs = zip(inputs["instruments"], joint.inputs["instruments"], strict=True)
        differing = [(own, other) for own, other in pairs if own != other]
        for own, other in differing:
            without = _with_instruments(inputs, {own["id"]: other})
            trial = joint._replace(inputs=without, least=joint.least / len(differing))
            yield _blaming(trial, _LARGE, self._calibrations[own["calibration"]])

    def _version(self, gauged: Gauged) -> Record:
        versions = self._books.gaugings[gauged.source.reference]
        return next(each.record for each in versions if each.record["id"] == gauged.source.gauging)

    def _of_calibrations(self, plain: _Trial, first: Logged) -> Iterator[_Trial]:
        at_first = {part["id"]: part["calibration"] for part in first.record["inputs"]["instruments"]}
        ordinary = {}
        for part in plain.inputs["instruments"]:
            used, was = part["calibration"], at_first.get(part["id"], part["calibration"])
            blamed = self._unusual(self._calibrations, used, was, first)
            otherwise = (
                was if blamed and blamed[0] in (_DATED_BACK, _UNDONE) else used and self._without(used)
            )
            other = {**part, "calibration": otherwise}
            if blamed:
                inputs = _with_instruments(plain.inputs, {part["id"]: other})
                yield _blaming(plain._replace(inputs=inputs, least=ZERO), *blamed)
            elif used and any(Decimal(point.get("correction", 1)) for point in self._points(used)):
                ordinary[part["id"]] = other
        if ordinary:
            yield plain._replace(inputs=_with_instruments(plain.inputs, ordinary))

    def _points(self, calibration: int) -> Sequence[Record]:
        return self._calibrations[calibration].record["points"] or [{}]

    def _without(self, calibration: int) -> int | None:
        """A pycnometer gives nothing without a certificate, so it is tried with the one before."""
        if "correction" in self._points(calibration)[0]:
            return None
        return _earlier(self._calibrations, calibration, "instrument_id") or calibration

    def _of_table(self, plain: _Trial, first: Logged) -> Iterator[_Trial]:
        vessel, tables = plain.inputs["vessel"], self._books.tables
        if not (used := vessel["capacity_table"]):
            return
        same_vessel = first.record["vessel_id"] == plain.result.record["vessel_id"]
        was = (first.record["inputs"]["vessel"]["capacity_table"] if same_vessel else None) or used
        blamed = self._unusual(tables, used, was, first)
        if (
            otherwise := was
            if blamed and blamed[0] in (_DATED_BACK, _UNDONE)
            else _earlier(tables, used, "vessel_id")
        ):
            inputs = {**plain.inputs, "vessel": {**vessel, "capacity_table": otherwise}}
            trial = plain._replace(inputs=inputs, least=ZERO if blamed else plain.least)
            yield _blaming(trial, *(blamed or (_LARGE, tables[used])))

    def _unusual(
        self, certificates: Mapping[int, Logged], used: int | None, was: int | None, first: Logged
    ) -> tuple[str, Logged] | None:
        """Why a certificate's effect is listed whatever its size. `was` applied for the `first` result."""
        own = certificates[used] if used else None
        if own and used != was and own.position > first.position:
            return _DATED_BACK, own
        if was and used != was and (voiding := self._voided.get((certificates[was].kind, was))):
            return _UNDONE, voiding
        if own is None:
            return None
        if voiding := self._voided.get((own.kind, used)):
            return _WITHDRAWN, voiding
        start, end = own.record["valid_from"], own.record["valid_until"]
        is_short = end and date.fromisoformat(end) - date.fromisoformat(start) < SHORT_LIFE
        return (_SHORT_LIVED, own) if is_short else None

    def _of_settings(self, plain: _Trial, first: Logged, gauging: Record) -> Iterator[_Trial]:
        inputs = plain.inputs
        registers = [(kind, gauging[f"{kind}_id"]) for kind in ("site", "product", "vessel")]
        for kind, pk in (*registers, *(("instrument", part["id"]) for part in inputs["instruments"])):
            changes = self._changes(kind, pk, gauging["day"] if kind == "site" else "")
            known = [each for each in changes if each[0].position < plain.result.position]
            if len(known) < 2:
                continue
            # Several changes in a row are judged as one.
            since = datetime.fromisoformat(first.time) - LATELY
            settled = [each for each in known[1:] if datetime.fromisoformat(each[0].time) < since]
            dated_back = known[-1][0].position > first.position
            if dated_back:
                before = [known[0], *(each for each in known if each[0].position < first.position)][-1][1]
            else:
                before = known[min(len(settled), len(known) - 2)][1]
            change, now = known[-1]
            if before == now:
                continue
            back = next((entry for entry, part in changes[len(known) :] if part == before), None)
            sentence = (
                Text("{user} changed {name} ({change}), and it was changed back after these gaugings.")
                if back
                else Text("{user} changed {name} ({change}), and earlier gaugings were computed again.")
                if dated_back
                else Text("{user} changed {name} ({change}) before these gaugings.")
            )
            is_fresh = kind != "site" and len(settled) < len(known) - 1
            yield plain._replace(
                inputs=_with_settings(inputs, kind, pk, before),
                sentence=sentence.format(
                    user=change.actor or Text("The server"),
                    name=change.record["code"],
                    change=_told(before, now),
                ),
                cause=(change, back) if back else (change,),
                least=ZERO if back or dated_back or is_fresh else plain.least,
                why=(dated_back, _told(before, now)),
            )

    def _changes(self, kind: str, pk: int, day: str) -> list[tuple[Logged, Record]]:
        if (key := (kind, pk, day)) not in self._known_changes:
            self._known_changes[key] = self._read_changes(*key)
        return self._known_changes[key]

    def _read_changes(self, kind: str, pk: int, day: str) -> list[tuple[Logged, Record]]:
        """A register's first entry, and each that changed what a result of this day takes from it."""
        states = (self._books.vessels if kind == "vessel" else self._books.site.registers[kind]).get(pk, ())

        def part(state: Logged) -> Record:
            record = state.record
            if kind == "site":
                return {"rules": rules_on(record, day), "temperature_scale": record["temperature_scale"]}
            return {key: record[key] for key in _SETTINGS[kind]}

        return [(next(alike), settings) for settings, alike in groupby(states, part)]


def _blaming(trial: _Trial, why: str, certificate: Logged) -> _Trial:
    record = certificate.record
    name = f"{record['certificate']} ({record.get('instrument') or record['vessel']})"
    worded = _SENTENCES[why].format(name=name, first=record["valid_from"], last=record["valid_until"])
    return trial._replace(sentence=worded, cause=(certificate,), why=why)


def _earlier(certificates: Mapping[int, Logged], pk: int, owner: str) -> int | None:
    """The one that was recorded last before it, for the same instrument or vessel."""
    own = certificates[pk].record[owner]
    return max((n for n, each in certificates.items() if n < pk and each.record[owner] == own), default=None)


def _with_instruments(inputs: Record, others: Mapping[int, Record]) -> Record:
    return {**inputs, "instruments": [others.get(part["id"], part) for part in inputs["instruments"]]}


def _with_settings(inputs: Record, kind: str, pk: int, settings: Record) -> Record:
    if kind == "site":
        return {**inputs, **settings, "rules": RULES[settings["rules"]]}
    if kind == "instrument":
        own = next(part for part in inputs["instruments"] if part["id"] == pk)
        return _with_instruments(inputs, {pk: {**own, **settings}})
    return {**inputs, kind: {**inputs[kind], **settings}}


def _told(before: Record, after: Record) -> str:
    old, new = ({**each, **each.get("properties", {}), "properties": None} for each in (before, after))
    differing = (key for key in sorted(old | new) if old.get(key) != new.get(key))
    return "; ".join(f"{key}: {old.get(key, '—')} → {new.get(key, '—')}" for key in differing)
