"""The clock, on a time that the tests set, and its signal handlers."""

import multiprocessing
import signal
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from bnp_rcd.runtime import limits
from bnp_rcd.runtime.limits import Clock, Stop

SIGNALS = (signal.SIGINT, signal.SIGTERM)


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    return now


def status(clock):
    try:
        clock.check()
    except Stop as stop:
        return stop.status
    return None


def handlers():
    return [signal.getsignal(number) for number in SIGNALS]


def test_the_clock_stops_at_its_limit_and_a_restart_gives_the_time_again(now):
    clock = Clock(5)
    now.seconds += 4.5
    assert (clock.seconds, status(clock)) == (4.5, None)
    now.seconds += 0.5
    assert status(clock) == "time_limit"
    clock.restart()
    assert (clock.seconds, status(clock)) == (0, None)


def test_a_limit_of_zero_stops_at_once_and_none_never_does(now):
    unlimited = Clock()
    now.seconds += 1e9
    assert (status(Clock(0)), status(unlimited)) == ("time_limit", None)


def test_the_callback_runs_at_each_check_that_passes(now):
    clock, calls = Clock(2), []
    clock.on_check = lambda: calls.append(clock.seconds)
    for _ in range(3):
        status(clock)
        now.seconds += 1
    assert calls == [0, 1]


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_interrupts_ahead_of_the_time_limit(number):
    clock = Clock(0)
    with clock.catching_signals():
        signal.getsignal(number)(number, None)
    assert status(clock) == "interrupted"


def test_the_handlers_come_back_even_after_a_stop():
    before, clock = handlers(), Clock(0)
    with pytest.raises(Stop), clock.catching_signals():
        assert not set(handlers()) & set(before)
        clock.check()
    assert handlers() == before


def handlers_while_catching():
    with Clock().catching_signals():
        return handlers()


def test_another_thread_leaves_the_handlers_alone():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(handlers_while_catching).result() == handlers()


def test_a_worker_process_can_still_be_terminated(monkeypatch):
    monkeypatch.setattr(multiprocessing, "parent_process", object)
    assert [inside == outside for inside, outside in zip(handlers_while_catching(), handlers())] == [False, True]


def test_a_solve_takes_any_number_of_signals_and_the_next_one_starts_afresh():
    first, inner, second = Clock(), Clock(), Clock()
    with first.catching_signals():
        for _ in range(5):
            signal.raise_signal(signal.SIGINT)
        with inner.catching_signals():
            assert (status(first), status(inner)) == ("interrupted", "interrupted")
    with second.catching_signals():
        assert status(second) is None
