"""The threads that check the lemmas, and the log of their progress."""

import logging
import re
import threading
import time

import pytest
from certificate.written import raised, written

from bnp_rcd.certificate.checking import run
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.certificate.verifier import verdict
from bnp_rcd.certificate.verifier.values import Refusal


@pytest.mark.parametrize("workers", [2, 99])
def test_several_workers_give_the_same_verdict(workers):
    instance, result, certificate = written("inspection")
    assert verify(instance, certificate, workers) == (result.cost, result.cost)
    with pytest.raises(Refusal, match=r"^lemma \d+: "):
        verify(instance, raised(certificate), workers)


def test_two_workers_check_at_once_and_each_lemma_once(monkeypatch):
    instance, _, certificate = written("inspection")
    both, checked = threading.Barrier(2, timeout=60), []

    def check(_, lemma, __):
        checked.append(id(lemma))
        if len(checked) <= 2:
            both.wait()

    monkeypatch.setattr(verdict, "check_lemma", check)
    verify(instance, certificate, workers=2)
    assert sorted(checked) == sorted(map(id, certificate["lemmas"]))


@pytest.mark.parametrize("error", [Refusal, ZeroDivisionError])
def test_the_first_failure_ends_the_check(error, monkeypatch):
    (instance, _, certificate), checked = written("inspection"), []

    def fail(_, lemma, __):
        checked.append(lemma)
        raise error

    monkeypatch.setattr(verdict, "check_lemma", fail)
    with pytest.raises(error):
        verify(instance, certificate)
    assert checked == certificate["lemmas"][:1] != certificate["lemmas"]


def progress(instance, certificate, monkeypatch, caplog):
    """The lemmas that hold, all lemmas, and the share of the cases, in the log of a check that waits for each line."""
    logged = []

    def lines():
        return [tuple(map(int, line)) for line in re.findall(r"(\d+) of (\d+) lemmas hold, with (\d+)%", caplog.text)]

    def check(*_):
        while not any(line[0] == len(logged) for line in lines()):
            time.sleep(0.001)
        logged.append(None)

    monkeypatch.setattr(run, "REPORT_SECONDS", 0.005)
    monkeypatch.setattr(verdict, "check_lemma", check)
    with caplog.at_level(logging.INFO, "bnp_rcd"):
        verify(instance, certificate, time_limit=60)
    return lines()


def test_a_long_check_logs_its_progress_and_a_short_one_does_not(monkeypatch, caplog):
    instance, _, certificate = written("inspection")
    monkeypatch.setattr(run, "REPORT_SECONDS", 1000)
    with caplog.at_level(logging.INFO, "bnp_rcd"):
        verify(instance, certificate)
    assert "lemmas hold" not in caplog.text
    lines, count = progress(instance, certificate, monkeypatch, caplog), len(certificate["lemmas"])
    assert lines == sorted(lines) and {line[:2] for line in lines} == {(done, count) for done in range(count)}
    assert lines[0][2] == 0 and 50 < lines[-1][2] < 100


def test_progress_is_logged_for_a_lemma_without_ranges_of_spans(monkeypatch, caplog):
    instance, _, certificate = written("pairs")
    lemma = {"processes": ["outlets", "suppliers"], "steps": [[0, 2, 2, 0]], "rule": "pairs", "cuts": [], "windows": []}
    certificate |= {"bound": 0, "lemmas": [lemma]}
    assert progress(instance, certificate, monkeypatch, caplog)[0] == (0, 1, 0)
