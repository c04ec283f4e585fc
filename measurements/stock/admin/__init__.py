from measurements.stock.admin import accounts, booking, charts, derived, movements, papers, trace

__all__ = ["accounts", "booking", "charts", "derived", "movements", "papers", "trace"]
