"""Turns off one part of the method at a time, and writes the slowdowns to ablation.md. It takes about 10 minutes."""

import dataclasses
from statistics import geometric_mean

import numpy as np
from common import HERE, first_of, markdown_table

import bnp_rcd

TIME_LIMIT = 10  # seconds a solve
NOTE = f"""The time without a part, over the time with all parts, in the geometric mean. The two solves of an instance
are made one after the other. Each star is an instance that was stopped at {TIME_LIMIT} s, and counts as that."""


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


def cell(instances, part):
    """The mean slowdown without one part, and a star for each instance that is then left unproven."""
    slowdowns, stars = [], ""
    for instance in instances:
        whole = bnp_rcd.solve(instance)
        without = bnp_rcd.solve(instance, params=bnp_rcd.Params(**{part: False}), time_limit=TIME_LIMIT)
        slowdowns.append(without.seconds / whole.seconds)
        if without.status != "optimal":
            stars += r"\*"
        elif without.cost != whole.cost:
            raise SystemExit(f"without {part}, an optimum has changed")
    return f"{geometric_mean(slowdowns):.1f}{stars}"


def main():
    """Print each row as it is measured, and then write ablation.md."""
    groups, rows = instance_groups(), []
    for field in dataclasses.fields(bnp_rcd.Params):
        if field.name == "staircase_rows":  # only the method "scip" reads it
            continue
        row = [field.name, *(cell(instances, field.name) for instances in groups.values())]
        print(*row, sep=" | ", flush=True)
        rows.append(row)
    table = markdown_table(["without", *groups], rows)
    (HERE / "ablation.md").write_text(f"{table}\n{NOTE}\n")


if __name__ == "__main__":
    main()
