from collections import Counter
from decimal import Decimal

import numpy as np
import pytest

from calculations import sampling


def test_a_draw_is_the_litre_that_the_seeds_hash_points_at():
    """`printf 'abc/1' | sha256sum` starts bd, and `abc/2` 5f."""
    assert sampling.draw("abc", [Decimal(1)] * 256, 2) == [0xBD, 0x5F]


def test_a_vessel_is_drawn_as_often_as_it_has_litres():
    drawn = Counter(sampling.draw("seed", [Decimal(100), Decimal("0.001"), Decimal(300), Decimal(600)], 3000))
    assert [drawn[position] / 3000 for position in range(4)] == pytest.approx([0.1, 0, 0.3, 0.6], abs=0.025)


def test_the_bound_is_clopper_and_pearsons_for_whole_faults_and_lies_between_for_parts():
    """Each limit solves its binomial sum: no fault, or at most one, has a chance of 5 %."""
    none, one = (sampling.upper_bound([1.0] * faults + [0.0] * (60 - faults), 0.95) for faults in (0, 1))
    assert (1 - none) ** 60 == pytest.approx(0.05)
    assert (1 - one) ** 60 + 60 * one * (1 - one) ** 59 == pytest.approx(0.05)
    assert sampling.upper_bound([0.25, *[-0.5] * 59], 0.95) == pytest.approx(none + (one - none) / 4)
    assert sampling.upper_bound([7.0] * 5, 0.95) == pytest.approx(1)


@pytest.mark.parametrize(
    ("share_of_vessels", "missing", "covered_at_most"),
    [(0.11, 1.0, 0.99), (0.3, 1.0, 0.99), (0.3, 0.4, 1), (1.0, 0.02, 1)],
    ids=["a few gone", "many gone", "many drawn down", "a little from each"],
)
def test_the_bound_holds_at_least_as_often_as_it_says(share_of_vessels, missing, covered_at_most):
    """Where vessels are wholly gone it is nearly exact, so a bound that is merely huge fails too."""
    random = np.random.default_rng(1)
    litres = random.lognormal(5, 0.5, 400).round(1)
    taints = missing * (random.random(400) < share_of_vessels)
    truth, books = (litres * taints).sum() / litres.sum(), [Decimal(str(each)) for each in litres]
    draws = np.reshape(sampling.draw("coverage", books, 30 * 400), (400, 30))
    covered = np.mean([sampling.upper_bound(taints[drawn].tolist(), 0.95) >= truth for drawn in draws])
    # Two standard errors of 400 trials.
    assert 0.95 - 0.022 <= covered <= covered_at_most
