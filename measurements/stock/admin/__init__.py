from measurements.stock.admin import accounts, charts, derived, movements

__all__ = ["accounts", "charts", "derived", "movements"]
