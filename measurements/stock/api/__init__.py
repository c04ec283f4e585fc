from measurements.stock.api import accounts, derived, movements, papers, trace, unbooked

ROUTES = {
    "movements": movements.MovementViewSet,
    "unbooked-gaugings": unbooked.UnbookedViewSet,
    "account": accounts.AccountViewSet,
    "closings": accounts.ClosingViewSet,
    "allowances": accounts.AllowanceViewSet,
    "pack-sizes": movements.PackSizeViewSet,
    "trace": trace.TraceViewSet,
    "dispatch-notes": papers.DispatchNoteViewSet,
    "delivery-orders": papers.DeliveryOrderViewSet,
    "filling-lists": papers.FillingListViewSet,
    "cask-certificates": papers.CaskCertificateViewSet,
    "owner-statements": papers.OwnerStatementViewSet,
    "postings": derived.PostingViewSet,
    "stock": derived.HoldingViewSet,
    "casks": derived.CaskViewSet,
    "stocktake/cases": derived.CasesToCountViewSet,
    "stocktake": derived.StocktakeViewSet,
}
