from measurements.stock.admin import accounts, derived, movements

__all__ = ["accounts", "derived", "movements"]
