import pytest

from measurements.stock.book.verification import discrepancies
from tests.measurements.stock.bond import Bond


@pytest.fixture
def bond(w1):
    return Bond(w1)


@pytest.fixture
def book(bond):
    """A bond whose stored book must follow from its records when the test ends."""
    yield bond
    bond.statement()
    assert list(discrepancies()) == []
