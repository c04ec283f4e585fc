from measurements.stock.models.derived import Book, Holding, Posting, Step, Valuation
from measurements.stock.models.recorded import Allowance, Closing, Movement, PackSize, Sighting

__all__ = [
    "Allowance",
    "Book",
    "Closing",
    "Holding",
    "Movement",
    "PackSize",
    "Posting",
    "Sighting",
    "Step",
    "Valuation",
]
