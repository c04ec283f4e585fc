import pytest

from tests.measurements.at_stake.distillery import Distillery


@pytest.fixture
def site(w1, api):
    return Distillery(w1, api)
