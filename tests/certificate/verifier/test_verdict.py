"""What follows from a certificate's claim, steps and lemmas together."""

import dataclasses

import pytest
from edges import sites

from bnp_rcd import Instance
from bnp_rcd.certificate.verifier.kernels.integers import Overgrown
from bnp_rcd.certificate.verifier.rules import subsets
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.certificate.verifier.verdict import exact_problem, judge

INSTANCE = Instance(
    customers=sites([3], [1]),
    outlets=sites([4], [1], [1]),
    suppliers=sites([5]),
    defect_rate=[0],
    capacity=1,
    vehicle_cost=10,
)
"""Its one plan costs 16 + 18 + 20."""


def lemma(name, bound, **more):
    return {"processes": [name], "steps": [[0, 1, 1, bound]], "rule": "subsets"} | more


LEMMAS = [lemma("customers", 16), lemma("outlets", 18), lemma("suppliers", 20)]


def judged(instance=INSTANCE, mapper=map, **change):
    certificate = {"grain": [1, 1], "tick": None, "ceiling": None, "bound": 54, "plan": None, "lemmas": LEMMAS} | change
    return judge(exact_problem(instance, certificate), certificate, mapper).lower_bound


def test_a_claim_is_proven_up_to_the_sum_of_the_steps():
    assert [judged(bound=bound) for bound in (0, 53, 54)] == [0, 53, 54]
    assert judged(lemmas=[], bound=30) == 30
    assert judged(lemmas=[], bound=9, grain=[3, 1]) == 27
    for change in ({"bound": 55}, {"lemmas": [], "bound": 31}, {"lemmas": [LEMMAS[0]] * 3, "bound": 37}):
        with pytest.raises(Refusal, match=r"^the claim: the cheapest split"):
            judged(**change)


def test_an_instance_is_infeasible_if_no_split_is_left_or_the_bound_passes_every_plan():
    assert judged(dataclasses.replace(INSTANCE, vehicles=2), lemmas=[], bound=0) is None
    assert judged(dataclasses.replace(INSTANCE, horizon=23), lemmas=[], bound=0, tick=[1, 1]) is None
    assert judged(dataclasses.replace(INSTANCE, horizon=24), lemmas=[], bound=0, tick=[1, 1]) == 0
    stranded = Instance(customers=sites([3, 4], [1, 1]), defect_rate=[0], capacity=2, vehicles=1)
    lemmas = [lemma("customers", 99)]  # no road joins the two, and no plan could cost more than 14
    assert [judged(stranded, lemmas=lemmas, bound=bound) for bound in (14, 15)] == [14, None]


def test_a_ceiling_lowers_what_can_be_proven():
    assert judged(ceiling=5) == 54
    with pytest.raises(Refusal, match=r"^lemma 3: step 1: there are routes that cost 18,"):
        judged(ceiling=4)


def test_a_lemma_is_checked_even_if_the_claim_does_not_need_it():
    with pytest.raises(Refusal, match=r"^lemma 4: "):
        judged(lemmas=[*LEMMAS, lemma("outlets", 19)])


@pytest.mark.parametrize("places", [[0, 1], [0, 1, 1], []])
def test_a_mapper_cannot_leave_a_lemma_out(places):
    with pytest.raises(Refusal, match="was not checked"):
        judged(mapper=lambda check, _: map(check, places))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"processes": ["outlets", "outlets"]}, "is not one process"),
        ({"processes": ["suppliers", "outlets"]}, "is not one process"),
        ({"processes": ["customers", "outlets"]}, "is not one process"),
        ({"processes": ["depots"]}, "is not one process"),
        ({"processes": []}, "is not one process"),
        ({"steps": []}, "no step"),
        ({"steps": [[0, 1, 1, 1.0]]}, "not a whole number"),
        ({"steps": [[-1, 1, 1, 99]]}, "out of range"),
        ({"rule": "trust"}, "is not a rule"),
        (
            {"rule": "cases", "cases": [{"do": "bound", "weight": -1, "rows": [], "by": [], "walks": None}]},
            "out of range",
        ),
        (
            {"rule": "cases", "cases": [{"do": "bound", "weight": 1, "rows": [-1], "by": [1]}], "rows": [["fleet"]]},
            "range",
        ),
    ],
    ids=str,
)
def test_a_lemma_must_be_of_a_kind_that_is_sound(change, cause):
    with pytest.raises(Refusal, match=f"^lemma 1: .*{cause}"):
        judged(bound=0, lemmas=[LEMMAS[1] | change])


@pytest.mark.parametrize("change", [{"grain": [-1, 1]}, {"grain": [1, 0]}, {"tick": [0, 1]}, {"ceiling": -1}], ids=str)
def test_units_are_positive(change):
    with pytest.raises(Refusal, match=r"^the units: "):
        judged(**change)


@pytest.mark.parametrize("error", [Overgrown, OverflowError])
def test_a_search_that_passes_a_limit_proves_nothing(error, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(subsets, "check", fail)
    with pytest.raises(Refusal, match="passes the verifier's limits"):
        judged()
