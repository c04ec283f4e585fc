"""Released Python names that now live elsewhere. They still import, with a `DeprecationWarning`."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "alcoserver.serving.installation:broker_failure": "alcoserver.serving.broker:broker_failure",
    "alcoserver.serving.installation:check_broker": "alcoserver.serving.broker:check_broker",
    "measurements.demo.year:record_all": "measurements.demo.examples:record_all",
    "measurements.inspection.packs.stock:check_stock": "measurements.inspection.packs.closings:check_stock",
    "measurements.mailing": "measurements.outbox.sending",
    "measurements.recalculation.notices:GIVE_UP_AFTER": "measurements.outbox.sending:LONGEST_WAIT_IF_REFUSED",
    "measurements.recalculation.notices:RETRY_AFTER": "measurements.outbox.sending:FIRST_RETRY",
    "measurements.sheets.reading.excel": "measurements.sheets.reading.workbooks.xlsx",
    "measurements.sheets.reading.excel:Xls": "measurements.sheets.reading.workbooks.xls:Xls",
    "measurements.sheets.reading.opendocument": "measurements.sheets.reading.workbooks.opendocument",
    "measurements.sheets.reading.worksheets": "measurements.sheets.reading.workbooks.worksheets",
    "measurements.sites.models:rules_on": "measurements.sites.rules:rules_on",
    "measurements.stock.account": "measurements.stock.reports.account",
    "measurements.stock.account:WITHIN_UNCERTAINTY": "measurements.stock.book.sums:WITHIN_UNCERTAINTY",
    "measurements.stock.account:draw_up": "measurements.stock.book.sums:draw_up",
    "measurements.stock.bookkeeping.facts:Doubt": "measurements.stock.bookkeeping.facts:Uncertainty",
    "measurements.stock.bookkeeping.statement:merged": "measurements.stock.bookkeeping.tallying:merged",
    "measurements.stock.bookkeeping.statement:tallies": "measurements.stock.bookkeeping.tallying:tallies",
    "measurements.stock.books": "measurements.stock.book.following",
    "measurements.stock.books:VALUATION_FIELDS": "measurements.stock.book.groups:VALUATION_FIELDS",
    "measurements.stock.books:glance": "measurements.stock.book.following:catch_up_if_quick",
    "measurements.stock.casks": "measurements.stock.reports.casks",
    "measurements.stock.changes": "measurements.stock.book.changes",
    "measurements.stock.checking": "measurements.stock.book.verification",
    "measurements.stock.completing": "measurements.stock.movements.lookup",
    "measurements.stock.completing:LABELS": "measurements.stock.bookkeeping.terms:LABELS",
    "measurements.stock.count_sheets": "measurements.stock.reports.count_sheets",
    "measurements.stock.documents": "measurements.stock.reports.files",
    "measurements.stock.drafts": "measurements.stock.movements.drafts",
    "measurements.stock.drafts:ALWAYS_CASED": "measurements.stock.movements.shape:ALWAYS_CASED",
    "measurements.stock.drafts:WITH_CASES": "measurements.stock.movements.shape:WITH_CASES",
    "measurements.stock.drafts:WITH_DESTINATIONS": "measurements.stock.movements.shape:WITH_DESTINATIONS",
    "measurements.stock.drafts:WITH_SOURCES": "measurements.stock.movements.shape:WITH_SOURCES",
    "measurements.stock.drafts:shape_faults": "measurements.stock.movements.shape:shape_faults",
    "measurements.stock.fitting": "measurements.stock.movements.gaugings",
    "measurements.stock.folds": "measurements.stock.book.groups",
    "measurements.stock.guarding": "measurements.stock.movements.corrections",
    "measurements.stock.judging": "measurements.stock.movements.checks",
    "measurements.stock.judging:states_at": "measurements.stock.book.trial:states_at",
    "measurements.stock.judging:with_trial_results": "measurements.stock.book.trial:with_trial_results",
    "measurements.stock.lists.holdings:StocktakeListing": (
        "measurements.stock.lists.stocktake:StocktakeListing"
    ),
    "measurements.stock.loading": "measurements.stock.book.loading",
    "measurements.stock.moving": "measurements.stock.movements.recording",
    "measurements.stock.overview": "measurements.stock.reports.overview",
    "measurements.stock.presenting": "measurements.stock.reports.tables",
}
"""Old to new: a whole `module`, or one `module:name`. A name's own row wins over its module's."""

_CONCERNED = {old.partition(":")[0] for old in MOVED}


def _forward(module: ModuleType) -> None:
    old = module.__name__

    def find(name: str) -> Any:
        new = MOVED.get(f"{old}:{name}")
        if new is None and old in MOVED and name == "__all__":
            return [each for each in vars(import_module(MOVED[old])) if not each.startswith("_")]
        if new is None and (old not in MOVED or name.startswith("__")):
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        path, _, new_name = (new or f"{MOVED[old]}:{name}").partition(":")
        found = getattr(import_module(path), new_name)
        warnings.warn(f"{old}.{name} is now {path}.{new_name}", DeprecationWarning, stacklevel=2)
        return found

    vars(module)["__getattr__"] = find


class _WithMovedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in _CONCERNED:
            return None
        if name in MOVED:
            return ModuleSpec(name, self)
        spec = PathFinder.find_spec(name, path)
        if spec is not None and spec.origin is not None:
            spec.loader = _WithMovedNames(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        new = MOVED[module.__name__]
        import_module(new)
        warnings.warn(f"{module.__name__} is now {new}", DeprecationWarning, stacklevel=2)
        _forward(module)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
