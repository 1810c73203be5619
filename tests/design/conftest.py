import itertools

import pytest

from lsdsl.design import designing, runs, schedule


@pytest.fixture(autouse=True)
def counted_time(monkeypatch):
    """Each run takes a second of a clock that stands still otherwise, so that a budget is a count of runs."""
    pytest.importorskip("optuna", reason="needs the design extra")
    done, finished = [0], itertools.count(1)

    def perform(*arguments):
        outcome = runs.perform(*arguments)
        done[0] = next(finished)
        return outcome | {"taken": 1.0} | ({} if "error" in outcome else {"seconds": 1.0})

    monkeypatch.setattr(designing, "perform", perform)
    for module in (designing, schedule):
        monkeypatch.setattr(module, "monotonic", lambda: float(done[0]))
    return monkeypatch
