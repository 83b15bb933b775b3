"""The smallest instances on which the paper's model, as printed, differs from one visit an outlet.

Two customers return a unit each and a vehicle holds one, so an outlet that wants both units needs two vehicles.
paper_notes.md shows that no instance with fewer sites will do.
"""

from pathlib import Path

import numpy as np

from bnp_rcd import Instance, Process, solve

HERE = Path(__file__).parent


def star(reach, demand=(), rate=0):
    """Sites at these distances from the dock, on spokes of their own."""
    spokes = np.array([0, *reach])
    matrix, demand = spokes[:, None] + spokes, np.reshape(demand, (-1, 1))
    return Process(matrix, matrix, demand, np.full(demand.shape, rate))


lines = ["| outlets | as printed | its outlet routes | with the added row | branch-and-price |", "|---" * 5 + "|"]
for outlets, text in (
    (star([1], [2]), "one, which wants 2"),
    (star([1, 2], [2, 1]), "and a farther one, which wants 1"),
):
    instance = Instance(
        customers=star([1, 1], [1, 1], 1), outlets=outlets, suppliers=star([1]), defect_rate=[0], capacity=1
    )
    results = [solve(instance, method=method) for method in ("paper-printed", "paper", "auto")]
    printed, *others = (f"{result.cost:g}" if result.status == "optimal" else result.status for result in results)
    lines.append(f"| {' | '.join([text, printed, str(list(map(list, results[0].plan.routes['outlets']))), *others])} |")
(HERE / "printed_model.md").write_text("\n".join(lines) + "\n")
print(*lines, sep="\n")
