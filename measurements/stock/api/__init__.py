from measurements.stock.api import accounts, derived, movements, trace

ROUTES = {
    "movements": movements.MovementViewSet,
    "account": accounts.AccountViewSet,
    "closings": accounts.ClosingViewSet,
    "allowances": accounts.AllowanceViewSet,
    "pack-sizes": movements.PackSizeViewSet,
    "trace": trace.TraceViewSet,
    "postings": derived.PostingViewSet,
    "stock": derived.HoldingViewSet,
    "casks": derived.CaskViewSet,
    "stocktake/cases": derived.CasesToCountViewSet,
    "stocktake": derived.StocktakeViewSet,
}
