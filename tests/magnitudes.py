"""Tiny instances with huge and tiny numbers, closed roads and service times, and brute force in rational arithmetic."""

import dataclasses
import functools
import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
from oracle import _options, random_instance

HUGE = (999_999_999, 1e12, 2.0**44)
"""What people type for a closed road."""

_ALLOWANCE = Fraction(1, 10**6)
_TIE = Fraction(1, 10**12)
_STRICT = {"blur": 0, "tie": Fraction(1, 10**14)}
_LENIENT = {"blur": Fraction(1, 10**12), "tie": Fraction(1, 10**11)}
"""Two readings of the rules, between which lies whatever floating point makes of them."""

_exact = np.frompyfunc(lambda value: Fraction(repr(float(value))) if value < math.inf else value, 1, 1)


@functools.cache
def wild(seed):
    """An instance and its optimum, or infinity. Compare costs at the promised 1e-7, relative.

    The instance's name lists its twists. One whose optimum hangs on rounding is drawn again, and so are most of the
    infeasible ones.
    """
    rng = np.random.default_rng([seed, 1])
    chosen = {seed % len(TWISTS), *rng.integers(len(TWISTS), size=rng.choice([0, 0, 1, 2, 3]))}
    twists = [TWISTS[number] for number in sorted(chosen)]
    name = "-".join(["wild", str(seed), *(twist.__name__.lstrip("_") for twist in twists)])
    while True:
        instance = random_instance(rng.integers(2**32), *map(int, rng.integers(1, [5, 4, 4])))
        for twist in twists:
            instance = twist(instance, rng)
        optimum = exact_optimum(instance, **_STRICT)
        if (optimum < math.inf or rng.random() < 0.25) and optimum == exact_optimum(instance, **_LENIENT):
            return dataclasses.replace(instance, name=name), optimum


def exact_optimum(instance, blur=0, tie=_TIE):
    """The optimum, or infinity. Each number stands for its shortest decimal.

    Limits may be passed by the allowance and then by the share `blur`. A product's tie is the share `tie` of it.
    """
    capacity, horizon = (
        math.inf if limit is None else (_exact(limit) + _ALLOWANCE) * (1 + blur)
        for limit in (instance.capacity, instance.horizon)
    )
    fleet = math.inf if instance.vehicles is None else instance.vehicles
    returned = _exact(instance.customers.demand) * _exact(instance.customers.return_rate)
    loads = dict(enumerate(returned.sum(axis=1), 1))
    needed = {site for site, load in loads.items() if load or instance.customers.visit_all}
    first = [
        (cost, span, routes)
        for cost, span, routes in _open_options(instance, instance.customers, horizon)
        if needed <= set().union(*routes) and all(sum(map(loads.get, route)) <= capacity for route in routes)
    ]
    fits = functools.cache(functools.partial(_fits, instance, returned.sum(axis=0), capacity, tie))
    best = math.inf
    for second, third in itertools.product(
        _open_options(instance, instance.outlets, horizon), _open_options(instance, instance.suppliers, horizon)
    ):
        span, count = horizon - second[1] - third[1], fleet - len(second[2]) - len(third[2])
        cost = next((cost for cost, own, routes in first if len(routes) <= count and own <= span), math.inf)
        if cost + second[0] + third[0] < best and fits(second[2], third[2]):
            best = cost + second[0] + third[0]
    return float(best)


def _open_options(instance, process, horizon):
    """The ways to route some of the sites within the horizon and on open roads, cheapest first, with exact spans."""
    if process is not None:
        closed = np.isinf(process.distance) | np.isinf(process.time)
        service = np.zeros(process.sites) if process.service_time is None else process.service_time
        time = _exact(np.where(closed, math.inf, process.time)) + _exact(np.append(0, service))
        process = SimpleNamespace(sites=process.sites, distance=np.where(closed, 0, process.distance), time=time)
        vars(process).update(service_time=None, time_windows=None, resources=())
    instance = SimpleNamespace(**vars(instance) | {"handling_time": 0})  # a float would end the exact sums
    return [option for option in _options(instance, process) if option[1] < math.inf and option[1] <= horizon]


def _fits(instance, collected, capacity, tie, outlet_routes, supplier_routes):
    """Whether the routes can deliver all that is resold but for a tie, and as much as they could with any capacity."""
    none = np.zeros((0, instance.products))
    demand = _exact(instance.outlets.demand if instance.outlets else none)
    rate = _exact(instance.outlets.return_rate if instance.outlets else none)
    resold = np.minimum(demand.sum(axis=0), (1 - _exact(instance.defect_rate)) * collected)
    left, products = collected - resold, range(instance.products)
    pairs = [(i - 1, k) for route in outlet_routes for i in route for k in products if demand[i - 1, k]]
    rows = [([int(pair == own) for own in pairs], demand[pair]) for pair in pairs]
    rows += [([int(own == k) for _, own in pairs], resold[k]) for k in products]

    def suppliers_row(sites, limit):
        return [rate[i, k] * (k + 1 in sites) for i, k in pairs], limit - sum(left[k - 1] for k in sites)

    unserved = [k for k in products if instance.suppliers and k + 1 not in set().union(*supplier_routes)]
    rows += [suppliers_row([k + 1], tie * collected[k]) for k in unserved]
    vehicles = [([int(i + 1 in route) for i, _ in pairs], capacity) for route in outlet_routes]
    vehicles += [suppliers_row(route, capacity) for route in supplier_routes]
    if any(limit < 0 for _, limit in rows + vehicles):
        return False
    due = []
    for k in products:
        own = [place for place, pair in enumerate(pairs) if pair[1] == k]
        due.append(_largest_sum([([weights[place] for place in own], limit) for weights, limit in rows], len(own)))
        if resold[k] - due[k] > tie * collected[k]:
            return False
    return _largest_sum(rows + vehicles, len(pairs)) == sum(due)


def _largest_sum(rows, size):
    """The largest sum of x >= 0 with `weights x <= limit` in each row, by the simplex method with Bland's rule."""
    table = [[*map(Fraction, weights), Fraction(limit)] for weights, limit in rows] + [[Fraction(-1)] * size + [0]]
    outside, basis = list(range(size)), list(range(size, size + len(rows)))
    while improving := [c for c in range(size) if table[-1][c] < 0]:
        c = min(improving, key=outside.__getitem__)
        _, _, r = min((row[-1] / row[c], basis[r], r) for r, row in enumerate(table[:-1]) if row[c] > 0)
        pivot, table[r][c] = table[r][c], 1
        table[r] = [entry / pivot for entry in table[r]]
        for other, row in enumerate(table):
            if other != r and (factor := row[c]):
                row[c] = 0
                table[other] = [entry - factor * step for entry, step in zip(row, table[r])]
        outside[c], basis[r] = basis[r], outside[c]
    return table[-1][-1]


def _changed(instance, change, names=("customers", "outlets", "suppliers"), **fields):
    """The instance with these `fields`, and with the fields `change(process)` in each of the named processes."""
    processes = {name: dataclasses.replace(p, **change(p)) for name, p in instance.processes.items() if name in names}
    return dataclasses.replace(instance, **processes, **fields)


def _marked(instance, rng, value, keys, **fields):
    """The instance with `value` in the matrices `keys`, on a random share of the arcs."""
    share = rng.choice([0.1, 0.3, 0.5])

    def change(process):
        marks = rng.random(process.time.shape) < share
        return {key: np.where(marks, value, getattr(process, key)) for key in keys}

    return _changed(instance, change, **fields)


def _sprinkled(table, rng, values, share=0.4):
    """The table with a share of its entries drawn from `values`."""
    return np.where(rng.random(table.shape) < share, rng.choice(values, table.shape), table)


def _seconds_or_milliseconds(instance, rng):
    factor = rng.choice([60, 6e4, 3.6e6, 1e9, 1 / 1440, 1e-6])
    horizon = instance.horizon and instance.horizon * factor
    return _changed(instance, lambda process: {"time": process.time * factor}, horizon=horizon)


def _service_times(instance, rng):
    unit = instance.customers.time.max() / 8
    horizon = instance.horizon and instance.horizon + 4 * unit
    return _changed(
        instance, lambda process: {"service_time": rng.integers(0, 3, process.sites) * unit}, horizon=horizon
    )


def _dear_roads(instance, rng):
    return _marked(instance, rng, rng.choice(HUGE), ["distance"])


def _slow_roads(instance, rng):
    return _marked(instance, rng, rng.choice(HUGE), [["time"], ["distance", "time"]][rng.integers(2)])


def _slow_roads_in_reach(instance, rng):
    """The horizon has room for a few of the slow roads."""
    huge = rng.choice(HUGE)
    horizon = rng.choice([1, 1, 2, 2.5, 3]) * huge + rng.choice([0, 0.5, 1, 1]) * (instance.horizon or 0)
    return _marked(instance, rng, huge, [["time"], ["distance", "time"]][rng.integers(2)], horizon=horizon)


def _no_roads(instance, rng):
    fields = [{}, {}, {"horizon": None}, {"distance_cost": 0, "vehicle_cost": 7}][rng.integers(4)]
    return _marked(instance, rng, math.inf, [["time"], ["distance"], ["distance", "time"]][rng.integers(3)], **fields)


def _endless_limits(instance, rng):
    return dataclasses.replace(instance, **{["horizon", "capacity"][rng.integers(2)]: rng.choice(HUGE)})


def _grams_or_tonnes(instance, rng):
    factor = rng.choice([1e3, 1e6, 1e9, 1e-3, 1e-5, 1e-8])
    capacity = instance.capacity * factor
    names = ("customers", "outlets")
    return _changed(instance, lambda process: {"demand": process.demand * factor}, names, capacity=capacity)


def _tiny_loads(instance, rng):
    """Some demands are a tiny share of the others: those of one product, or a few of any."""
    factors = [1e-4, 1e-7, 1e-9]
    by_product = _sprinkled(np.ones(instance.products), rng, factors, 0.5) if rng.random() < 0.5 else None

    def change(process):
        scale = _sprinkled(np.ones(process.demand.shape), rng, factors, 0.3) if by_product is None else by_product
        return {"demand": process.demand * scale}

    return _changed(instance, change, ("customers", "outlets"))


def _tiny_rates(instance, rng):
    rates = [0, 1e-4, 1e-6, 1e-9, 1 - 1e-7]
    defect_rate = _sprinkled(instance.defect_rate, rng, [0, 0, 1e-7, 1 / 6], 0.7)
    names = [("outlets",), ("customers", "outlets")][rng.integers(2)]
    return _changed(
        instance, lambda p: {"return_rate": _sprinkled(p.return_rate, rng, rates)}, names, defect_rate=defect_rate
    )


def _endless_demand(instance, rng):
    return _changed(instance, lambda process: {"demand": _sprinkled(process.demand, rng, HUGE)}, ["outlets"])


def _odd_costs(instance, rng):
    costs = [(1, 1e9), (0.35, 1e12), (1e-6, 1000), (1e-9, 0), (1e-12, 1e-10), (1e6, 1), (1e9, 1e12), (1, 1e-9)]
    distance_cost, vehicle_cost = costs[rng.integers(len(costs))]
    return dataclasses.replace(instance, distance_cost=distance_cost, vehicle_cost=vehicle_cost)


TWISTS = (
    _seconds_or_milliseconds,
    _service_times,
    _dear_roads,
    _slow_roads,
    _slow_roads_in_reach,
    _no_roads,
    _grams_or_tonnes,
    _endless_limits,
    _tiny_loads,
    _tiny_rates,
    _endless_demand,
    _odd_costs,
)
"""Each takes an instance and a random generator. They apply in this order, and a seed has `TWISTS[seed % 12]`."""
