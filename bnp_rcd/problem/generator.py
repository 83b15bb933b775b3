"""Random instances, drawn as in the paper's Table I."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.instance import Floats, Instance, Process
from bnp_rcd.problem.validation import MAX_SITES, shown, whole


class _Column(NamedTuple):
    """A column of Table I. The pairs are ranges of whole numbers, with both ends."""

    capacity: int
    distance: tuple[int, int]
    time: tuple[int, int]
    demand: tuple[int, int]


_SMALL_SITES = (6, 5, 4)
_SMALL = _Column(capacity=70, distance=(48, 560), time=(20, 200), demand=(5, 50))
_LARGE = _Column(capacity=150, distance=(48, 480), time=(20, 100), demand=(5, 20))


def generate(size: int | Sequence[int] = 40, *, seed: int = 0, symmetric: bool = False) -> Instance:
    """Draw an instance with `size` sites in all, or with `size` = (customers, outlets, suppliers).

    Size 15 has Table I's small parameters. Any other has its large ones, and a fleet of half the sites. The draw is not
    screened, so it may be infeasible.
    """
    customers, outlets, products = sites = _sites(size)
    if (seed := whole("seed", seed)) >= 2**32:
        raise InputError(f"seed: {seed} is not below 2**32")
    random = np.random.RandomState(seed)  # unlike Generator, its stream is the same in every NumPy release
    column = _SMALL if sites == _SMALL_SITES else _LARGE

    def matrix(count: int, low: int, high: int) -> Floats:
        arcs = random.randint(low, high + 1, (count + 1, count + 1)).astype(np.float64)
        return np.triu(arcs) + np.triu(arcs).T if symmetric else arcs

    def graph(count: int) -> tuple[Floats, Floats]:
        return matrix(count, *column.distance), matrix(count, *column.time)

    def process(count: int) -> Process:
        totals = random.randint(column.demand[0], column.demand[1] + 1, count)
        demand = np.array([random.multinomial(total, np.full(products, 1 / products)) for total in totals], float)
        return Process(*graph(count), demand, random.random_sample((2, count, products)).prod(axis=0).round(3))

    return Instance(
        name=f"random-{customers}x{outlets}x{products}{'-symmetric' if symmetric else ''}-{seed}",
        customers=process(customers),
        outlets=process(outlets) if outlets else None,
        suppliers=Process(*graph(products)),
        defect_rate=random.uniform(0, 0.05, products).round(3),
        capacity=column.capacity,
        vehicles=10 if column is _SMALL else max(3, sum(sites) // 2),
        horizon=960,
        distance_cost=1,
        vehicle_cost=1000,
    )


def _sites(size: int | Sequence[int]) -> tuple[int, ...]:
    if isinstance(size, Sequence):
        sites = tuple(whole("size", count) for count in size)
    elif (total := whole("size", size)) == sum(_SMALL_SITES):
        sites = _SMALL_SITES
    else:  # in the large column's proportions, 23 : 10 : 7
        customers, outlets = min(-(-23 * total // 40), total - 2), max(1, total // 4)
        suppliers = max(1, total - customers - outlets)
        sites = (total - outlets - suppliers, outlets, suppliers)
    if len(sites) != 3 or min(sites[0], sites[2]) < 1 or max(sites) > MAX_SITES:
        raise InputError(
            f"size: {shown(size)} must be a total from 3 up, or counts of customers, outlets and suppliers, "
            f"with at least one customer and one supplier, and at most {MAX_SITES:,} sites a process"
        )
    return sites
