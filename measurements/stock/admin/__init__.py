from measurements.stock.admin import accounts, charts, derived, movements, papers, trace

__all__ = ["accounts", "charts", "derived", "movements", "papers", "trace"]
