"""Solves single probes by our own tree and by SCIP's, and writes the times to trees.md. It takes about 3 minutes.

A probe here is the customers alone, within the span and the count that they have in an optimal plan.
"""

import dataclasses
from statistics import geometric_mean

from common import HERE, first_of, markdown_table

import bnp_rcd
from bnp_rcd import Params

TIME_LIMIT = 30  # seconds a solve
SETS = {"paper-40": 30, "tight-40": 10, "scale-60": 5}  # and how many of each

TREES = {
    "ours": ("joint", Params()),
    "ours, with only the steps that SCIP's has": ("joint", Params(enumeration=False, strong_branching=False)),
    "SCIP's": ("scip", Params(staircase_rows=False, inspection=False)),
}
NOTE = f"""Seconds for one probe, in the geometric mean, with the trees taking turns on one core. A probe is the
customers alone, within the span and the count of an optimal plan, whose routes each tree starts with. No heuristic
runs. Each star is a probe that was stopped at {TIME_LIMIT} s, and counts as that."""


def probe(name):
    """The customers' part of an instance as an instance of its own, and its optimal routes."""
    instance = bnp_rcd.read(name)
    plan = bnp_rcd.solve(instance).plan
    routes, span = plan.routes["customers"], bnp_rcd.check(instance, plan).spans["customers"]
    alone = dataclasses.replace(instance, outlets=None, suppliers=None, horizon=span, vehicles=len(routes))
    return alone, {"customers": routes}


def cells(names):
    """Each tree's mean time on these instances' probes."""
    results = {tree: [] for tree in TREES}
    for instance, routes in map(probe, names):
        for tree, (method, params) in TREES.items():
            params = dataclasses.replace(params, heuristics=False, arc_branching=False)
            results[tree].append(
                bnp_rcd.solve(instance, method=method, params=params, initial=routes, time_limit=TIME_LIMIT)
            )
        if len({own[-1].cost for own in results.values()}) > 1:
            raise SystemExit(f"{instance.name}: the trees disagree")
    return [
        f"{geometric_mean(each.seconds for each in own):.3f}" + r"\*" * sum(each.status != "optimal" for each in own)
        for own in results.values()
    ]


def main():
    """Print each row as it is measured, and then write trees.md."""
    rows = []
    for name, count in SETS.items():
        rows.append([f"{name}, {count}", *cells(first_of(name, count))])
        print(*rows[-1], sep=" | ", flush=True)
    (HERE / "trees.md").write_text(f"{markdown_table(['probes of', *TREES], rows)}\n{NOTE}\n")


if __name__ == "__main__":
    main()
