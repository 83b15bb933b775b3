import dataclasses
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from bnp_rcd import InputError, Instance, Process, read
from bnp_rcd.problem.hints import units_hint

SQUARE = [[0, 2], [3, 0]]


def process(**changes):
    return Process(**{"distance": SQUARE, "time": SQUARE, "demand": [[4]], "return_rate": [[0.5]]} | changes)


def instance(**changes):
    return Instance(**{"customers": process(), "defect_rate": [0], "capacity": 5} | changes)


def test_arrays_are_copied_and_read_only():
    mine = np.array([[7.0, 2], [3, 7]])
    built = instance(customers=process(distance=mine))
    mine[0, 1] = 99
    assert mine[0, 0] == 7
    assert built.customers.distance.tolist() == SQUARE
    for array in (built.defect_rate, built.customers.distance, built.customers.demand):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize("diagonal", [None, math.nan, math.inf, -1, 1e300, "-"])
def test_a_diagonal_is_ignored(diagonal):
    assert process(time=[[diagonal, 2], [3, diagonal]]).time.tolist() == SQUARE


@pytest.mark.parametrize("kind", [np.int32, np.uint8, np.float32, object])
def test_any_numeric_array_is_taken(kind):
    assert process(time=np.array([[0, 3], [2, 0]], dtype=kind).T).time.tolist() == SQUARE


def test_scalars_become_plain_numbers():
    built = instance(vehicles=np.float32(3), capacity=Fraction(1, 2), horizon=math.inf)
    assert (built.vehicles, type(built.vehicles), built.capacity, built.horizon) == (3, int, 0.5, None)


def test_replace_validates_again():
    assert dataclasses.replace(instance(), horizon=8).horizon == 8
    with pytest.raises(InputError, match="horizon: -8 is negative"):
        dataclasses.replace(instance(), horizon=-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"distance": [[0, 2], [3]]}, "distance, row 2: has 1 numbers where 2"),
        ({"distance": [[0, 2, 1], [3, 0, 1]]}, "must be square"),
        ({"distance": np.zeros(4)}, "distance, row 1: needs a list"),
        ({"distance": np.zeros((2, 2, 2))}, "distance, row 1, column 2: .* is not a number"),
        ({"distance": np.zeros((1002, 1002))}, "limit is 1,000 sites"),
        ({"distance": np.ma.masked_equal(SQUARE, 3)}, "row 2, column 1: a number is missing"),
        ({"distance": np.eye(2, dtype=bool)}, "False is not a number"),
        ({"time": np.zeros((3, 3))}, "time: has 3 rows, but distance has 2"),
        ({"time": np.array([[0, 1], [-1, 0]])}, "time, row 2, column 1: -1 is negative"),
        ({"time": [[0, math.nan], [1, 0]]}, "nan is not a number: inf stands for no road"),
        ({"demand": [[math.inf]]}, "inf is not finite"),
        ({"demand": [[10**400]]}, "is not finite"),
        ({"time": [[0, 1e16], [1, 0]]}, "above the limit"),
        ({"demand": [["4"]]}, "'4' is not a number"),
        ({"demand": [[4], [4]]}, "customers.demand: has 2 rows"),
        ({"demand": [[4, 4]]}, "has 2 columns, but defect_rate has 1"),
        ({"return_rate": [[25]]}, "25 is above 1"),
        ({"visit_all": "no"}, "true or false"),
    ],
)
def test_a_bad_process_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        instance(customers=process(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": None}, "customers: must be a Process"),
        ({"customers": Process([[0]], [[0]])}, "needs a site"),
        ({"outlets": process(visit_all=True)}, "customers only"),
        ({"suppliers": process()}, "suppliers.demand: is for customers and outlets"),
        ({"suppliers": Process(np.ones((3, 3)), np.ones((3, 3)))}, "each of the 1 products has one supplier"),
        ({"defect_rate": 0.1}, "needs a list"),
        ({"defect_rate": [1.5]}, "above 1"),
        ({"capacity": None}, "capacity: a number is missing"),
        ({"vehicles": 2.5}, "not a whole number"),
        ({"vehicles": True}, "not a number"),
        ({"vehicle_cost": math.nan}, "not a number"),
        ({"name": 3}, "must be text"),
    ],
)
def test_a_bad_instance_is_refused(changes, message):
    with pytest.raises(InputError, match=message) as error:
        instance(**changes)
    assert str(pickle.loads(pickle.dumps(error.value))) == str(error.value)


def test_a_horizon_in_hours_gets_a_hint():
    paper = read("paper-40-01")
    assert units_hint(paper) is None
    assert "16 hours are 960 minutes" in units_hint(dataclasses.replace(paper, horizon=16))
