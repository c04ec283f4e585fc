from measurements.stock.admin import accounts, charts, derived, movements, trace

__all__ = ["accounts", "charts", "derived", "movements", "trace"]
