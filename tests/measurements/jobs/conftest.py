import pytest

from measurements.stock.book.verification import discrepancies
from tests.measurements.jobs.floor import Floor
from tests.measurements.stock.bond import Bond


@pytest.fixture
def floor(w1, api):
    """Its stored book must follow from its records when the test ends."""
    bond = Bond(w1)
    yield Floor(bond, api)
    bond.statement()
    assert list(discrepancies()) == []
