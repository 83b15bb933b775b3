"""The tuned numbers: which values they take, and that none of those changes an optimum."""

import dataclasses
import functools
import json
import math

import numpy as np
import pytest
from oracle import tiny

from bnp_rcd import InputError, Instance, Params, Process, Tuning, scip_master, solve
from bnp_rcd.params import Settings
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver.solver import Solver

RANGES = {field.name: field.metadata["range"] for field in dataclasses.fields(Tuning)}
WHOLE = [field.name for field in dataclasses.fields(Tuning) if field.type is int]

TIME_LIMIT = 60
"""In seconds. These solves take a fraction of one, so a solve that reaches this limit would never have ended."""


@pytest.mark.parametrize("name", RANGES)
def test_a_value_outside_the_range_or_no_number_is_refused_by_name(name):
    least, most = RANGES[name]
    step = 1 if name in WHOLE else 1e-6
    for value in (least - step, most + step, math.nan, math.inf, True, None, str(least)):
        with pytest.raises(InputError, match=f"^{name}: must be a.* number from {least} to {most}, not "):
            Tuning(**{name: value})


@pytest.mark.parametrize("name", WHOLE)
def test_a_count_must_be_whole(name):
    with pytest.raises(InputError, match="whole number"):
        Tuning(**{name: 2.5})


def test_numbers_become_pythons_own_so_that_they_go_into_json():
    tuning = Tuning(ng_initial_size=np.int64(4), smoothing_weight=np.float32(0.25), cutoff_increment=2)
    values = json.loads(json.dumps(dataclasses.asdict(tuning)))
    assert [repr(values[name]) for name in ("ng_initial_size", "smoothing_weight", "cutoff_increment")] == [
        "4",
        "0.25",
        "2.0",
    ]


def test_settings_hold_both_halves():
    params, tuning = Params(cover_cuts=False, smoothing=False), Tuning(ng_max_size=9)
    expected = dataclasses.asdict(params) | dataclasses.asdict(tuning) | {"separators": ()}
    assert dataclasses.asdict(Settings.of(params, tuning)) == expected
    assert Settings.of() == Settings()


@pytest.mark.parametrize("cover_cuts", [False, True])
def test_the_rounded_resale_follows_the_cover_cuts(cover_cuts):
    instance, params = tiny(0)[0], Params(cover_cuts=cover_cuts)
    models = Solver(instance, Clock(), settings=Settings.of(params)).data, scip_master(instance, params=params)._data
    assert [data.coupling.rounded_resale for data in models] == [cover_cuts] * 2


def optimum(instance, **options):
    result = solve(instance, time_limit=TIME_LIMIT, **options)
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.cost is None else result.cost


def packed_customers(seed):
    """Eight customers, with a fleet and a horizon that are just enough for them, or just short."""
    rng = np.random.default_rng(seed)
    distance, time, loads = rng.integers(5, 60, (9, 9)), rng.integers(3, 9, (9, 9)), rng.integers(2, 8, (8, 1))
    limits = {"horizon": 22, "vehicles": 4} if seed % 2 else {"horizon": 17, "vehicles": 3}
    return Instance(customers=Process(distance, time, loads, np.ones((8, 1))), defect_rate=[0], capacity=14, **limits)


@functools.cache
def cases():
    """Instances with their optima, by the subset programme or by brute force."""
    return [(instance, optimum(instance)) for instance in map(packed_customers, (9, 18))] + [tiny(1)]


def params_for(name):
    """The parts that would end these searches before a number matters are off, unless the number is theirs."""
    return Params(
        subset_programme=name == "subset_programme_sites",
        enumeration=name == "enumeration_paths",
        heuristics=name in ("annealing_share", "diving_share"),
        subset_row_cuts=False,
    )


def test_one_case_takes_branching_and_one_takes_probes_to_be_shown_infeasible():
    branched, infeasible = (solve(instance, params=params_for("node_tolerance")) for instance, _ in cases()[:2])
    assert branched.statistics.nodes > 1
    assert infeasible.status == "infeasible" and infeasible.statistics.probes > 0


@pytest.mark.parametrize(("name", "value"), [(name, end) for name, ends in RANGES.items() for end in ends])
def test_no_end_of_a_range_changes_an_optimum(name, value):
    for instance, best in cases():
        assert optimum(instance, params=params_for(name), tuning=Tuning(**{name: value})) == pytest.approx(best)


@pytest.mark.parametrize("method", ["auto", "joint"])
@pytest.mark.parametrize("end", [0, 1], ids=["least", "most"])
def test_nor_do_all_ends_at_once(end, method):
    tuning = Tuning(**{name: ends[end] for name, ends in RANGES.items()})
    for instance, best in [*cases(), tiny(55)]:  # the last is infeasible, and has all three processes
        assert optimum(instance, method=method, params=Params(subset_programme=False), tuning=tuning) == pytest.approx(
            best
        )
