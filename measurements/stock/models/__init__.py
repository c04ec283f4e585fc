from measurements.stock.models.derived import Book, Holding, Posting, Valuation
from measurements.stock.models.recorded import Allowance, Closing, Movement

__all__ = ["Allowance", "Book", "Closing", "Holding", "Movement", "Posting", "Valuation"]
