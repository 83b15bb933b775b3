import hashlib
import json

import numpy as np
import pytest

from bnp_rcd import InputError, generate, read
from bnp_rcd.formats.instance_json import instance_to_dict


def outline(instance):
    sites = [process.sites for process in instance.processes.values()]
    return sites, instance.vehicles, instance.capacity, instance.horizon, instance.vehicle_cost


@pytest.mark.parametrize("name", ["paper-15", "paper-40", "scale-60", "scale-100", "scale-200"])
def test_sizes_match_the_shipped_sets(name):
    assert outline(generate(int(name.split("-")[1]))) == outline(read(f"{name}-01"))


@pytest.mark.parametrize(("size", "tops"), [(15, (560, 200, 50)), (40, (480, 100, 20))])
def test_draws_fill_the_ranges_of_table_one(size, tops):
    draws = [generate(size, seed=seed).customers for seed in range(150)]
    arcs = ~np.eye(draws[0].sites + 1, dtype=bool)
    values = [np.array([(draw.distance[arcs], draw.time[arcs])[i] for draw in draws]) for i in (0, 1)]
    values.append(np.array([draw.demand.sum(axis=1) for draw in draws]))
    assert [(value.min(), value.max()) for value in values] == list(zip((48, 20, 5), tops))
    assert np.mean([draw.return_rate for draw in draws]) == pytest.approx(0.25, abs=0.01)


def test_the_seed_decides():
    first, again, other = (instance_to_dict(generate(15, seed=seed))["customers"] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("symmetric", [False, True])
def test_symmetry(symmetric):
    for process in generate(20, symmetric=symmetric).processes.values():
        assert [(m == m.T).all() for m in (process.distance, process.time)] == [symmetric] * 2


def test_any_size():
    for size in range(3, 50):
        assert sum(outline(generate(size))[0]) == size
    assert generate((2, 0, 3)).outlets is None


@pytest.mark.parametrize(
    "arguments",
    [
        *({"size": size} for size in (2, (1, 2), 10**9)),
        *({"seed": seed} for seed in (-1, 2**32)),
        *({"shares": shares} for shares in ((1, 2), (0, 0, 0), (1, -1, 1))),
        *({"outlet_rates": rates} for rates in ([], [1.5])),
        *({"tightness": tightness} for tightness in (0, -1)),
        {"shares": (1, 1, 1), "size": (3, 3, 3)},
        {"map": "moon"},
        {"horizon": -1},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        generate(**arguments)


def test_a_seed_still_gives_what_the_first_release_drew():
    drawn = json.dumps([instance_to_dict(generate(size, seed=3, symmetric=size > 20)) for size in (15, 20, 40)])
    assert hashlib.sha256(drawn.encode()).hexdigest()[:16] == "f9aae3e54aa61cf5"


@pytest.mark.parametrize("kind", ["plane", "clusters", "grid"])
def test_maps_obey_the_triangle_inequality_and_time_follows_distance(kind):
    for process in generate(60, map=kind).processes.values():
        distance, arcs = process.distance, ~np.eye(process.sites + 1, dtype=bool)
        assert (distance == distance.T).all()
        assert (distance[:, None, :] <= distance[:, :, None] + distance + 1).all()  # a km for rounding
        assert process.time[arcs] == pytest.approx(10 + distance[arcs] / 3, abs=0.5)


def test_the_maps_differ_in_how_near_a_neighbour_is():
    def nearest(kind):
        distance = generate(60, map=kind).customers.distance
        return np.median(np.sort(distance[1:], axis=1)[:, 1])

    assert nearest("grid") == 0 < 2 * nearest("clusters") < nearest("plane")


def test_tightness_horizon_and_rates_change_nothing_else():
    plain, changed = generate(), generate(tightness=4.5, horizon=None, outlet_rates=[0.1, 1])
    returns = (changed.customers.demand * changed.customers.return_rate).sum()
    assert changed.capacity - 1 < returns / 4.5 <= changed.capacity
    assert (changed.horizon, changed.vehicles, set(changed.outlets.return_rate.flat)) == (None, None, {0.1, 1})
    assert changed.name == "random-23x10x7-tightness4.5-no-horizon-rates0.1_1-0"
    for key in ("customers", "suppliers", "defect_rate"):
        assert instance_to_dict(changed)[key] == instance_to_dict(plain)[key]


def test_shares_divide_the_total():
    assert outline(generate(40, shares=(1, 1, 1)))[0] == [14, 13, 13]
    assert outline(generate(60, shares=(0.45, 0.25, 0.3)))[0] == [27, 15, 18]
