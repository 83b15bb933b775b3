"""Turns off one part of the method at a time, and writes the slowdowns to ablation.md. It takes about 10 minutes.

With `--large` it tries the parts that small instances cannot judge, and writes ablation_large.md, in about 10 minutes.
"""

import argparse
import dataclasses
from statistics import geometric_mean

import numpy as np
from common import HERE, first_of, markdown_table

import bnp_rcd

TIME_LIMIT, LARGE_TIME_LIMIT = 10, 120  # seconds a solve
NOTE = """The time without a part, over the time with all parts, in the geometric mean. The two solves of an instance
are made one after the other. Each star is an instance that was stopped at {} s, and counts as that."""
LARGE_PARTS = ["smoothing", "strong_branching"]


def plain_routing(seed, sites=55):
    """Customers alone, on a plane, with tight loads and no horizon: here cuts and branching do the work."""
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 100, (sites + 1, 2))
    distance = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    demand = rng.integers(1, 30, (sites, 1))
    customers = bnp_rcd.Process(distance, distance, demand, np.ones((sites, 1)))
    return bnp_rcd.Instance(customers=customers, defect_rate=[0], capacity=100)


def instance_groups():
    """The instances behind each column of the table, by its heading."""
    return {
        "paper-40, first 6": [bnp_rcd.read(name) for name in first_of("paper-40", 6)],
        "scale-60, first 2": [bnp_rcd.read(name) for name in first_of("scale-60", 2)],
        "plain routing, 3": [plain_routing(seed) for seed in range(3)],
        "binding-40, first 2": [bnp_rcd.read(f"binding-40/full-suppliers-40-0{n}") for n in (1, 2)],
        "clusters-60, both": [bnp_rcd.read(f"clusters-60-0{n}") for n in (1, 2)],
    }


def large_groups():
    """The same for instances whose trees have many nodes, or whose LPs have many rows."""
    on_maps = ["city-blocks-100-01", "many-outlets-plane-100-01", "plane-decimals-100-01"]
    return {
        "scale-100, first 3": [bnp_rcd.read(name) for name in first_of("scale-100", 3)],
        "regimes-100, 3": [bnp_rcd.read(name) for name in on_maps],
        "plain routing, 4 of 85 sites": [plain_routing(seed, 85) for seed in range(4)],
    }


def cell(instances, part, time_limit):
    """The mean slowdown without one part, and a star for each instance that is then left unproven."""
    slowdowns, stars = [], ""
    for instance in instances:
        whole = bnp_rcd.solve(instance, time_limit=time_limit)
        if whole.status != "optimal":
            raise SystemExit(f"with all parts, a solve has ended as {whole.status}")
        without = bnp_rcd.solve(instance, params=bnp_rcd.Params(**{part: False}), time_limit=time_limit)
        if without.status == "interrupted":
            raise SystemExit("interrupted")
        slowdowns.append(without.seconds / whole.seconds)
        if without.status != "optimal":
            stars += r"\*"
        elif without.cost != whole.cost:
            raise SystemExit(f"without {part}, an optimum has changed")
    return f"{geometric_mean(slowdowns):.2f}{stars}"


def main():
    """Print each row as it is measured, and then write the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true")
    if parser.parse_args().large:
        groups, parts, time_limit, file = large_groups(), LARGE_PARTS, LARGE_TIME_LIMIT, "ablation_large.md"
    else:
        # Only the method "scip" reads `staircase_rows`.
        parts = [field.name for field in dataclasses.fields(bnp_rcd.Params) if field.name != "staircase_rows"]
        groups, time_limit, file = instance_groups(), TIME_LIMIT, "ablation.md"
    rows = []
    for part in parts:
        rows.append([part, *(cell(instances, part, time_limit) for instances in groups.values())])
        print(*rows[-1], sep=" | ", flush=True)
    table = markdown_table(["without", *groups], rows)
    (HERE / file).write_text(f"{table}\n{NOTE.format(time_limit)}\n")


if __name__ == "__main__":
    main()
