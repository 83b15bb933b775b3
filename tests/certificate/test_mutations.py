"""No change to a certificate that the solver wrote, or to its instance, gets a false bound accepted."""

import dataclasses
import random
from functools import cache

import pytest
from certificate.brute import random_prices, random_rows
from certificate.written import JOINT, LISTS, NO_SUBSETS, SOURCES, accepted, copied, lemmas, parts_of, raised, written
from edges import edge_case
from oracle import tiny
from proofs import arcs, certify, draw

from bnp_rcd import check, solve
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.certificate.verifier.box import Box
from bnp_rcd.certificate.verifier.rules.trees import SUCCESSORS
from bnp_rcd.certificate.verifier.staircases import Step
from bnp_rcd.certificate.verifier.values import Refusal
from bnp_rcd.certificate.verifier.verdict import exact_problem

PARTS = ["cases bound", "narrow arcs", "narrow list", "cases inspect", "cases split", "cases pair", "cases route"]
PARTS += ["vehicles bound", "vehicles narrow", "vehicles split", "subsets", "pairs"]


def lemmas_with(part, most=3):
    """The smallest that use a part of the format."""
    found = [lemma for lemma in lemmas() if part in parts_of(lemma.entry)]
    assert found, part
    return found[:most]


def subtree_end(cases, place):
    waiting = 1
    while waiting:
        waiting, place = waiting + SUCCESSORS[cases[place]["do"]] - 1, place + 1
    return place


def priced(entry):
    return [each for each in entry.get("cases", []) + entry.get("windows", []) if each.get("by")]


def change_multiplier(entry, rng, _):
    for each in priced(entry):
        place = rng.randrange(len(each["by"]))
        if isinstance(each["by"][place], int):
            each["by"][place] = each["by"][place] * rng.choice([-10, 0, 9, 11, 20, 1000]) // 10


def change_weight(entry, rng, _):
    for each in priced(entry):
        each["weight"] = each["weight"] * rng.choice([-10, 0, 9, 11]) // 10


def prune(entry, rng, _):
    """An entry gives way to one of its subtrees, or a subtree to a leaf."""
    if cases := entry.get("cases"):
        place = rng.randrange(len(cases))
        end = subtree_end(cases, place)
        middle = subtree_end(cases, place + 1) if end > place + 1 else end
        leaves = [[case | {"do": action}] for case in priced(entry)[-2:] for action in ("bound", "inspect")]
        cases[place:end] = rng.choice([cases[place + 1 : middle], cases[middle:end], [{"do": "empty"}], *leaves])


def move_split(entry, rng, _):
    for case in entry.get("cases", []):
        if "at" in case and rng.random() < 0.5:
            case["at"] += rng.choice([-1, 1])
        elif case["do"] == "route":
            case["on"] = rng.sample(case["on"], rng.randint(1, len(case["on"])))
        elif case["do"] in ("price", "settle"):
            case["prices"][rng.randrange(len(case["prices"]))] += rng.choice([-1, 1]) * 10 ** rng.randint(2, 5)
        elif case["do"] == "pair":
            case["on"][rng.choice([1, 2])] = rng.randint(1, 3)
    if "anchors" in entry:
        rng.shuffle(entry["anchors"])
        entry["edges"] = rng.random() < 0.5


def add_row(entry, rng, problem):
    """Any row of the widest case, which may not hold in another, or one that is misstated."""
    box = Box.of(problem, tuple(entry["processes"]), Step(*entry["steps"][0]))
    name, sites = rng.choice(box.names), rng.choices(range(4), k=rng.randint(0, 4))
    keys = [["capacity", name, sites], ["subtour", name, sites, 4], ["cover", 1, sites], ["time", name, 1, 1]]
    key = rng.choice([*keys, *(key for key, _ in random_rows(rng, box))])
    for each in priced(entry):
        each["rows"].append(len(entry["rows"]))
        each["by"].append(each["weight"] * rng.choice([-1, 1, 50]))
    entry.setdefault("rows", []).append([rng.choice([None, 0]), key] if entry["rule"] == "vehicles" else key)


def forget(entry, rng, _):
    for walks in entry.get("walks", []):
        walks["remembers"] = [[site for site in own if rng.random() < 0.5] for own in walks["remembers"]]
        walks["resources"] = rng.sample(["stops", *rng.sample(["time", "load"], 1)], 2)
    for each in priced(entry):
        if "walks" in each and rng.random() < 0.3:
            each["walks"] = rng.choice([None, [None] * len(each["walks"] or [])])


def change_range_of_spans(entry, rng, _):
    for span_range in entry.get("windows", []):
        span_range[rng.choice(["from", "to", "below"])] += rng.choice([-1, 1, 50, 10**6])
    if entry.get("windows") and rng.random() < 0.5:
        entry["windows"].pop(rng.randrange(len(entry["windows"])))


def change_cut(entry, rng, problem):
    for cut in entry.get("cuts", [])[:]:
        prices = rng.choice(cut)
        prices[rng.randrange(len(prices))] *= rng.choice([-1, 0, 2])
        entry["cuts"].append(random_prices(rng, problem.instance.products))


def widen_step(entry, rng, _):
    place = rng.randrange(4)
    rng.choice(entry["steps"])[place] += -1 if place == 1 else rng.choice([1, 50, 10**6])


MUTATIONS = [
    change_multiplier,
    change_weight,
    prune,
    move_split,
    add_row,
    forget,
    change_range_of_spans,
    change_cut,
    widen_step,
]


def mutated(entry, mutate, rng, problem):
    mutate(entry := copied(entry), rng, problem)
    return entry


def test_no_lemma_proves_more_than_the_plan_costs():
    for lemma in lemmas():
        assert lemma.refusal(lemma.false()), lemma.entry["steps"]


@pytest.mark.parametrize("part", PARTS)
def test_no_mutation_rescues_a_false_lemma(part):
    rng = random.Random(part)
    for lemma in lemmas_with(part):
        assert lemma.refusal(lemma.entry) is None
        for mutate in MUTATIONS * 2:
            if (entry := mutated(false := lemma.false(), mutate, rng, lemma.problem)) != false:
                assert lemma.refusal(entry), mutate


def places_of(part, cases):
    key = part.split()[1]
    return [place for place, case in enumerate(cases) if case["do"] == key or case.get(key)]


@pytest.mark.parametrize("part", [part for part in PARTS if " " in part])
def test_a_tree_with_a_case_left_out_or_called_empty_is_refused(part):
    causes = []
    of_one_step = [lemma for lemma in lemmas_with(part, most=None) if len(lemma.entry["steps"]) == 1]
    for lemma in of_one_step[:3]:  # one of several steps must be a single bound, and is refused for that
        cases = lemma.entry["cases"]
        for place in places_of(part, cases)[:2]:
            before, after = cases[:place], cases[subtree_end(cases, place) :]
            assert lemma.refusal(lemma.entry | {"cases": before + after})
            causes.append(lemma.refusal(lemma.entry | {"cases": [*before, {"do": "empty"}, *after]}))
    # A case under one that closes early is passed over.
    assert any("empty" in cause or 'may follow "shave"' in cause for cause in causes if cause)


def skipped(part, cases, place):
    """The tree without the work of one entry: a fixing does less, a split has one side, an inspection is a bound."""
    case, end = cases[place], subtree_end(cases, place)
    if case["do"] in ("split", "pair"):
        instead = cases[place + 1 : subtree_end(cases, place + 1)]
    elif part.startswith("narrow"):
        instead = [case | {part.split()[1]: []}, *cases[place + 1 : end]]
    else:
        instead = cases[place + 1 : end] or [case | {"do": "bound"}]
    return [*cases[:place], *instead, *cases[end:]]


# Without a branch on a route, a true lemma only takes longer to check.
@pytest.mark.parametrize("part", [part for part in PARTS if " " in part and part.split()[1] not in ("bound", "route")])
def test_a_proof_that_skips_what_it_rests_on_is_refused(part):
    assert any(
        lemma.refusal(lemma.entry | {"cases": skipped(part, lemma.entry["cases"], place)})
        for lemma in lemmas_with(part, most=None)
        for place in places_of(part, lemma.entry["cases"])
    )


@pytest.mark.parametrize("part", ["cases split", "vehicles split"])
def test_a_false_claim_cannot_hide_in_a_branch_that_is_called_empty(part):
    (lemma,) = lemmas_with(part, most=1)
    split = next(case for case in lemma.entry["cases"] if case["do"] == "split")
    empty, nothing = {"do": "empty"}, split | {"at": 2 if part.startswith("vehicles") else 10**30}
    assert lemma.refusal(lemma.entry | {"cases": [nothing, *lemma.entry["cases"], empty]}) is None
    assert "case 2: " in lemma.refusal(lemma.false() | {"cases": [nothing, empty, empty]})
    assert "missing" in lemma.refusal(lemma.false() | {"cases": [nothing, empty]})


def test_an_enumeration_of_pairs_needs_its_ranges_of_spans_and_its_cuts_as_they_are():
    lemma = next(each for each in lemmas_with("pairs", most=None) if each.entry["cuts"] and each.entry["windows"])
    ranges, cuts = lemma.entry["windows"], lemma.entry["cuts"]
    for change in (
        {"windows": []},
        {"windows": [span_range | {"below": 0} for span_range in ranges]},
        {"windows": [span_range | {"from": span_range["to"] + 1} for span_range in ranges]},
        {"windows": [span_range | {"side": ["outlets", 99]} for span_range in ranges]},
        {"cuts": []},
        {"cuts": [[[0] * len(pi), mu] for pi, mu in cuts]},
    ):
        assert "nothing rules out a pair" in lemma.refusal(lemma.entry | change)
    assert "out of range" in lemma.refusal(lemma.entry | {"cuts": [[pi, [-1] * len(mu)] for pi, mu in cuts]})


@pytest.mark.parametrize("source", SOURCES)
def test_a_raised_claim_is_refused(source):
    instance, _, certificate = written(source)
    with pytest.raises(Refusal, match=r"^the claim: the cheapest split"):
        verify(instance, certificate | {"bound": certificate["bound"] + 1})
    with pytest.raises(Refusal, match=r"^lemma \d+: "):
        verify(instance, raised(certificate))
    with pytest.raises(Refusal, match=r"^the claim: the cheapest split"):
        verify(instance, certificate | {"lemmas": certificate["lemmas"][1:]})


@pytest.mark.parametrize("options", [{}, NO_SUBSETS, LISTS, JOINT], ids=["subsets", "lps", "lists", "joint"])
def test_no_random_change_gets_more_than_the_optimum_accepted(options):
    rng, kept = random.Random(0), 0
    for instance, optimum in map(tiny, range(8)):
        _, true = certify(instance, **options)
        problem = exact_problem(instance, true)
        for _ in range(6 * bool(true["lemmas"])):
            certificate = raised(true) if rng.random() < 0.6 else copied(true)
            for lemma in rng.choices(certificate["lemmas"], k=2):
                rng.choice(MUTATIONS)(lemma, rng, problem)
            if rng.random() < 0.2:
                certificate[rng.choice(["grain", "tick"])] = [rng.randint(1, 12), rng.randint(1, 12)]
            bound = accepted(instance, certificate)
            assert bound <= optimum * (1 + 1e-12)
            kept += bound > 0
    assert kept > 0


@pytest.mark.parametrize("source", ["subsets", "pairs", "inspection", "vehicles", "joint"])
def test_a_cheaper_arc_on_the_plan_is_noticed(source):
    instance, result, certificate = written(source)
    for name, process in instance.processes.items():
        distance, routes = process.distance.copy(), result.plan.routes[name]
        dearest = max((arc for route in routes for arc in arcs(route)), key=distance.item, default=(0, 0))
        if not distance[dearest]:
            continue
        distance[dearest] -= 0.001
        changed = dataclasses.replace(instance, **{name: dataclasses.replace(process, distance=distance)})
        assert accepted(changed, certificate | {"plan": None}) <= check(changed, result.plan).cost < result.cost


@pytest.mark.parametrize("options", [{}, NO_SUBSETS, JOINT], ids=["subsets", "lps", "joint"])
def test_looser_limits_and_other_instances_get_no_false_bound(options):
    fallen = 0
    for seed in range(100, 108):
        result, certificate = certify(draw(seed), **options)
        for other, cost in relatives(seed):
            assert accepted(other, certificate | {"plan": None}) <= cost * (1 + 1e-12)
            fallen += result.cost is None or cost < result.cost - 1e-6
    assert fallen > 4


@cache
def relatives(seed):
    """Other feasible instances, each with the checked cost of a plan."""
    instance = draw(seed)
    changes = [{"horizon": 1.3 * (instance.horizon or 0)}, {"horizon": None}, {"vehicles": None}, {"capacity": 20}]
    others = [draw(seed + 1), *(dataclasses.replace(instance, **change) for change in changes)]
    return [(other, check(other, plan).cost) for other in others if (plan := solve(other).plan) is not None]


@pytest.mark.parametrize("options", [{}, NO_SUBSETS, JOINT], ids=["subsets", "lps", "joint"])
@pytest.mark.parametrize(
    ("source", "target", "optimum"),
    [("five-sixths-near", "five-sixths", 240), ("no-load", "tiny-load", 910), ("tiny-load", "no-load", 120)],
)
def test_a_proof_for_an_instance_that_differs_by_a_hair_proves_no_more(source, target, optimum, options):
    result, certificate = certify(edge_case(source), **options)
    assert accepted(edge_case(source), certificate) == result.cost != optimum
    assert accepted(edge_case(target), certificate | {"plan": None}) <= optimum
    if result.cost < optimum:
        with pytest.raises(Refusal, match=r"^the plan: .* is left out"):
            verify(edge_case(target), certificate)
