import pytest

from tests.measurements.stock.bond import Bond


@pytest.fixture
def bond(w1):
    return Bond(w1)
