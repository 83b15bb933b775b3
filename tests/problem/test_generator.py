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


@pytest.mark.parametrize("arguments", [{"size": 2}, {"size": (1, 2)}, {"size": 10**9}, {"seed": -1}, {"seed": 2**32}])
def test_bad_arguments(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        generate(**arguments)
