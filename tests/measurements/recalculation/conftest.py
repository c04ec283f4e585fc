import pytest

from measurements.recalculation import runs
from measurements.recalculation.working import work_off


@pytest.fixture
def report(w1):
    """Starts a run at W1, does all the work that is due, and gives the run as it then is."""

    def run_it(**details):
        run = runs.start_run(actor=w1.manager, **{"site": "W1", "reason": "A check", **details})
        work_off()
        run.refresh_from_db()
        return run

    return run_it


@pytest.fixture
def apply(w1):
    def apply_it(run):
        runs.apply_run(actor=w1.manager, run=run)
        work_off()
        run.refresh_from_db()
        return run

    return apply_it
