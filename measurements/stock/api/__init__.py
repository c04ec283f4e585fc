from measurements.stock.api import accounts, derived, movements

ROUTES = {
    "movements": movements.MovementViewSet,
    "account": accounts.AccountViewSet,
    "closings": accounts.ClosingViewSet,
    "allowances": accounts.AllowanceViewSet,
    "postings": derived.PostingViewSet,
    "stock": derived.HoldingViewSet,
    "casks": derived.CaskViewSet,
    "stocktake": derived.StocktakeViewSet,
}
