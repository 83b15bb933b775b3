"""Random instances, drawn as in the paper's Table I, or leaving it in some ways."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.flows import flows_of
from bnp_rcd.problem.instance import CUSTOMERS, PROCESSES, Floats, Instance, Process
from bnp_rcd.problem.maps import MAPS, draw_map
from bnp_rcd.problem.random_rules import RULES, with_rules
from bnp_rcd.problem.validation import MAX_SITES, amount, shown, vector, whole


class _SizeClass(NamedTuple):
    """A column of Table I. Each pair is a range of whole numbers, with both ends included."""

    capacity: int
    distance: tuple[int, int]
    time: tuple[int, int]
    demand: tuple[int, int]


# The sites of Table I's two columns, as customers, outlets and suppliers, and their other parameters.
_SMALL_SITES = (6, 5, 4)
_LARGE_SITES = (23, 10, 7)
_SMALL = _SizeClass(capacity=70, distance=(48, 560), time=(20, 200), demand=(5, 50))
_LARGE = _SizeClass(capacity=150, distance=(48, 480), time=(20, 100), demand=(5, 20))
_SMALL_FLEET = 10
HORIZON = 960
_VEHICLE_COST = 1000
_HIGHEST_DEFECT_RATE = 0.05

_RATE_DECIMALS = 3
"""Rates are rounded to this many decimals, which keeps an instance's file short."""


def generate(
    size: int | Sequence[int] = 40,
    *,
    seed: int = 0,
    symmetric: bool = False,
    map: str | None = None,
    tightness: float | None = None,
    capacity: float | None = None,
    horizon: float | None = HORIZON,
    outlet_rates: Sequence[float] | None = None,
    shares: Sequence[float] | None = None,
    rules: str | Sequence[str] = (),
) -> Instance:
    """Draw an instance with `size` sites in all, or with `size` = (customers, outlets, suppliers).

    Size 15 has Table I's small parameters. Any other has its large ones, and a fleet of half the sites. The draw is not
    screened, so it may be infeasible. These arguments leave the table:

    - `map` is "plane", "clusters" or "grid": distances and times come from places on it, and are symmetric;
    - `tightness` sets the capacity so that the customers' returns fill about so many vehicles, and lifts the limit on
      the fleet;
    - `capacity` sets it directly, and leaves the fleet as it is;
    - `horizon` is in minutes, or None for no limit;
    - `outlet_rates` are the values from which each of the outlets' return rates is drawn, all equally likely;
    - `shares` divide a total `size` among customers, outlets and suppliers, in these proportions;
    - `rules` are any of "reuse", "hours", "limits" and "sizes", or "all". They are drawn around a plan, and the
      horizon, the fleet and the capacity are raised if that needs it, so such a draw is never infeasible.
    """
    rules = _checked_rules(rules)
    customers, outlets, products = sites = _sites(size, shares)
    if map is not None and map not in MAPS:
        raise InputError(f"map: {shown(map)} is not one of {', '.join(MAPS)}")
    if tightness is not None and capacity is not None:
        raise InputError("tightness and capacity both set the capacity: give one of them")
    if (seed := whole("seed", seed)) >= 2**32:
        raise InputError(f"seed: {seed} is not below 2**32")
    random = np.random.RandomState(seed)  # unlike Generator, its stream is the same in every NumPy release
    size_class = _SMALL if sites == _SMALL_SITES else _LARGE

    def matrix(count: int, low: int, high: int) -> Floats:
        arcs = random.randint(low, high + 1, (count + 1, count + 1)).astype(np.float64)
        return np.triu(arcs) + np.triu(arcs).T if symmetric else arcs

    def graph(count: int) -> tuple[Floats, Floats]:
        if map is not None:
            return draw_map(map, count, random)
        return matrix(count, *size_class.distance), matrix(count, *size_class.time)

    def process(count: int) -> Process:
        totals = random.randint(size_class.demand[0], size_class.demand[1] + 1, count)
        equal_chances = np.full(products, 1 / products)
        demand = np.array([random.multinomial(total, equal_chances) for total in totals], float)
        distance, time = graph(count)
        return_rate = random.random_sample((2, count, products)).prod(axis=0)  # a product of two uniform draws
        return Process(distance, time, demand, return_rate.round(_RATE_DECIMALS))

    instance = Instance(
        customers=process(customers),
        outlets=process(outlets) if outlets else None,
        suppliers=Process(*graph(products)),
        defect_rate=random.uniform(0, _HIGHEST_DEFECT_RATE, products).round(_RATE_DECIMALS),
        capacity=size_class.capacity if capacity is None else capacity,
        vehicles=_SMALL_FLEET if size_class is _SMALL else max(len(PROCESSES), sum(sites) // 2),
        horizon=horizon,
        distance_cost=1,
        vehicle_cost=_VEHICLE_COST,
    )

    # These come last, so that a seed gives the same distances and demands with them as without.
    words = [map or "random", f"{customers}x{outlets}x{products}"]
    if symmetric and map is None:
        words.append("symmetric")
    if tightness is not None:
        instance = _with_tightness(instance, tightness)
        words.append(f"tightness{tightness:g}")
    elif instance.capacity != size_class.capacity:
        words.append(f"capacity{instance.capacity:g}")
    if instance.horizon != HORIZON:
        words.append("no-horizon" if instance.horizon is None else f"horizon{instance.horizon:g}")
    if outlet_rates is not None:
        instance = _with_outlet_rates(instance, outlet_rates, random)
        words.append("rates" + "_".join(f"{rate:g}" for rate in outlet_rates))
    if rules:
        instance, _ = with_rules(instance, rules, seed)
    return replace(instance, name="-".join([*words, *rules, str(seed)]))


def _checked_rules(given: str | Sequence[str]) -> list[str]:
    """The rules that are named, in the order of `RULES`."""
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, Collection) or any(name not in (*RULES, "all") for name in names):
        raise InputError(f"rules: must be all, or some of {', '.join(RULES)}, not {shown(given)}")
    return [rule for rule in RULES if rule in names or "all" in names]


def _with_tightness(instance: Instance, tightness: float) -> Instance:
    """A whole capacity that the returns fill about `tightness` times, but no less than any one customer returns."""
    if (tightness := amount("tightness", tightness)) == 0:
        raise InputError("tightness: must be above 0")
    returns = flows_of(instance).loads[CUSTOMERS].each
    return replace(instance, capacity=math.ceil(max(returns.sum() / tightness, returns.max())), vehicles=None)


def _with_outlet_rates(instance: Instance, values: Sequence[float], random: np.random.RandomState) -> Instance:
    """The instance with each of the outlets' return rates drawn from these values."""
    rates = vector("outlet_rates", values, most=1)
    if instance.outlets is None:
        return instance
    drawn = random.choice(rates, instance.outlets.return_rate.shape)
    return replace(instance, outlets=replace(instance.outlets, return_rate=drawn))


def _divided(total: int, shares: Sequence[float]) -> tuple[int, ...]:
    """`total` in these proportions. The sites that rounding down leaves go to the largest remainders."""
    weights = [Fraction(amount("shares", share)) for share in shares]
    if len(weights) != len(PROCESSES) or not any(weights):
        raise InputError(f"shares: {shown(shares)} must be three numbers, for customers, outlets and suppliers")
    exact = [total * weight / sum(weights) for weight in weights]
    by_remainder = sorted(range(len(exact)), key=lambda place: -(exact[place] % 1))
    rounded_up = by_remainder[: total - sum(math.floor(count) for count in exact)]
    return tuple(math.floor(count) + (place in rounded_up) for place, count in enumerate(exact))


def _sites(size: int | Sequence[int], shares: Sequence[float] | None) -> tuple[int, ...]:
    """The numbers of customers, outlets and suppliers that `size` stands for."""
    if isinstance(size, Sequence):
        if shares is not None:
            raise InputError("shares: they divide a total, and size already gives each process's sites")
        sites = tuple(whole("size", count) for count in size)
    elif shares is not None:
        sites = _divided(whole("size", size), shares)
    elif (total := whole("size", size)) == sum(_SMALL_SITES):
        sites = _SMALL_SITES
    else:  # in the proportions of the large column, with at least one outlet and one supplier
        customers = min(math.ceil(Fraction(_LARGE_SITES[0] * total, sum(_LARGE_SITES))), total - 2)
        outlets = max(1, _LARGE_SITES[1] * total // sum(_LARGE_SITES))
        suppliers = max(1, total - customers - outlets)
        sites = (total - outlets - suppliers, outlets, suppliers)
    if len(sites) != 3 or min(sites[0], sites[2]) < 1 or max(sites) > MAX_SITES:
        raise InputError(
            f"size: {shown(size)} must be a total from 3 up, or counts of customers, outlets and suppliers, "
            f"with at least one customer and one supplier, and at most {MAX_SITES:,} sites a process"
        )
    return sites
