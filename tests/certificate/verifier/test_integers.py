"""Machine integers and Python's give the same answers, and numbers near the edge of the range never wrap round."""

import random
from fractions import Fraction

import numpy as np
import pytest
from certificate.brute import Witness, bit_sets, no_tables, packed, random_entry, refusal, solutions
from certificate.written import accepted, raised, written
from edges import sites

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.kernels import integers
from bnp_rcd.certificate.verifier.kernels.integers import has_bit, holding, kernel, lowest_bit, magnitude, to_words
from bnp_rcd.certificate.verifier.lagrangian import Lagrangian, Tables
from bnp_rcd.certificate.verifier.problem import ExactProblem
from bnp_rcd.certificate.verifier.staircases import Step

NAME, ONE = "customers", Fraction(1)


def test_a_table_takes_pythons_integers_from_the_first_magnitude_that_does_not_fit():
    assert [holding(largest, [1]).dtype for largest in (2**63 - 1, 2**63)] == [np.int64, object]
    assert type(holding(2**63, np.array([1]))[0]) is int
    assert (magnitude(np.array([5, -(2**63)])), magnitude(np.array([]))) == (2**63, 0)


def test_a_kernel_runs_on_pythons_integers_beyond_the_range():
    def square(table, more):
        return table[0] * table[0] + more

    result = kernel(square)(2**80, np.array([2**40]), np.int64(1))
    assert (result, type(result)) == (2**80 + 1, int)


def test_bit_sets_take_as_many_words_as_they_need():
    flags = np.random.default_rng(0).random((5, 130)) < 0.7
    words = to_words(flags)
    assert words.shape == (5, 3) and (words >= 0).all()
    assert (np.column_stack([has_bit(words, bit) for bit in range(130)]) == flags).all()
    assert [lowest_bit(word) for word in (1, 12, 2**61)] == [0, 2, 61]


def findings(seed, weight, grain, tick):
    """All that random multipliers tell of a case: by arcs, by walks, and then by its list."""
    rng, problem, tables, found = random.Random(seed), ExactProblem(packed(seed % 8, 4), grain, tick), no_tables(), []
    plan = Witness.of(problem, {NAME: solutions(problem, NAME)[:3][-1].routes})
    box = Box.of(problem, (NAME,), Step(plan.total("span"), 0, 4, 0))
    for change in ({"walks": None}, {}, {"walks": [None]}):
        lagrangian = Lagrangian(box, Tables(tables), random_entry(rng, box, tables, weight, 0.5, timed=True) | change)
        slack = lagrangian.slack(plan.cost + 1)
        found += [lagrangian.least(box), lagrangian.after_fixing(slack).ranges]
        if change != {"walks": None}:
            found.append(lagrangian.useful_arcs(NAME, slack).tolist())
            box.lists[NAME], shifted = listed, _ = lagrangian.routes(NAME, slack)
            found.append(
                sorted(zip(bit_sets(listed.sets), listed.cost.tolist(), listed.time.tolist(), shifted.tolist()))
            )
            assert plan.is_in(box)
    return found


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bits", [0, 48, *range(51, 61), 62, 64])
def test_multipliers_tell_the_same_in_both_kinds_of_integer(bits, monkeypatch):
    unit = Fraction(1, 2**bits)
    sizes = [(2**bits, ONE, ONE), (1, unit, ONE), (2 ** (bits // 2), ONE, unit)]
    chosen = [findings(bits, *size) for size in sizes]
    monkeypatch.setattr(integers, "MACHINE_RANGE", 0)
    assert chosen == [findings(bits, *size) for size in sizes]


def with_multipliers_times(certificate, factor):
    for lemma in certificate["lemmas"]:
        for entry in lemma.get("cases", []) + lemma.get("windows", []):
            if "by" in entry:
                entry["weight"] *= factor
                entry["by"] = [by * factor if isinstance(by, int) else [by[0] * factor, by[1]] for by in entry["by"]]
    return certificate


@pytest.mark.parametrize("source", ["pairs", "inspection", "vehicles", "spans", "exclusion"])
@pytest.mark.parametrize("bits", [52, 57, 70])
def test_a_certificate_proves_the_same_with_huge_multipliers(source, bits):
    instance, result, certificate = written(source)
    weight = max(
        entry.get("weight", 0)
        for lemma in certificate["lemmas"]
        for entry in lemma.get("cases", lemma.get("windows", []))
    )
    certificate = with_multipliers_times(certificate, 2**bits // weight)
    assert accepted(instance, certificate) == pytest.approx(result.cost, rel=1e-7)
    assert accepted(instance, raised(certificate)) <= result.cost


def test_a_short_span_is_checked_beside_arcs_whose_ticks_pass_the_range():
    """Only the near site must be visited, and the far one's arcs take 2**64 ticks."""
    instance = Instance(customers=sites([1, 2**14], [1, 0]), defect_rate=[0], capacity=9, horizon=2**16)
    problem, lemma = ExactProblem(instance, ONE, Fraction(1, 2**50)), {"processes": [NAME], "rule": "subsets"}
    assert refusal(problem, lemma, [Step(2**51, 1, 1, 2)]) is None
    assert "there are routes that cost 2," in refusal(problem, lemma, [Step(2**51, 1, 1, 3)])
