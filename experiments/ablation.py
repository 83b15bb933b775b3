"""Turns off one part of the method at a time, and writes the times to ablation.md. It takes about ten minutes."""

import dataclasses
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import bnp_rcd

LIMIT = 20


def plain_routing(seed, sites=55):
    """Customers alone, on a plane, with tight loads and no horizon: here cuts and branching do the work."""
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 100, (sites + 1, 2))
    distance = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    customers = bnp_rcd.Process(distance, distance, rng.integers(1, 30, (sites, 1)), np.ones((sites, 1)))
    return bnp_rcd.Instance(customers=customers, defect_rate=[0], capacity=100)


GROUPS = {
    "paper-40, first 6": [bnp_rcd.read(f"paper-40-{number:02}") for number in range(1, 7)],
    "scale-60, first 2": [bnp_rcd.read(f"scale-60-{number:02}") for number in range(1, 3)],
    "plain routing, 3": [plain_routing(seed) for seed in range(3)],
}

lines = [f"| without | {' | '.join(GROUPS)} |", "|---|" + "---:|" * len(GROUPS)]
optima = {}
for part in ["nothing", *(field.name for field in dataclasses.fields(bnp_rcd.Params))]:
    params, cells = bnp_rcd.Params(**({} if part == "nothing" else {part: False})), []
    for instances in GROUPS.values():
        results = [bnp_rcd.solve(instance, params=params, time_limit=LIMIT) for instance in instances]
        for instance, result in zip(instances, results):
            if result.status == "optimal" and optima.setdefault(instance, result.cost) != result.cost:
                raise SystemExit(f"without {part}, an optimum has changed")
        unproven = sum(result.status != "optimal" for result in results)
        cells.append(f"{geometric_mean(result.seconds for result in results):.2f}" + "*" * unproven)
    lines.append(f"| {part} | {' | '.join(cells)} |".replace("*", r"\*"))
    print(lines[-1], flush=True)
note = f"Geometric means, in seconds. Each star is an instance that was stopped at {LIMIT} s, and counts as that."
Path(__file__).with_suffix(".md").write_text("\n".join([*lines, "", note, ""]))
