"""A clock that stops a solve at a chosen point, and what must then hold."""

import pytest

from bnp_rcd import check
from bnp_rcd.runtime.limits import Clock


class Countdown(Clock):
    """Is interrupted at a given look at the clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def check(self):
        self.looks -= 1
        self.interrupted = self.looks < 0
        super().check()


def assert_honest(instance, result, optimum):
    assert 0 <= result.lower_bound <= optimum
    assert all(entry.lower_bound <= optimum for entry in result.statistics.history)
    if result.plan is not None:
        report = check(instance, result.plan)
        assert report.feasible
        assert optimum <= result.cost == pytest.approx(report.cost)
