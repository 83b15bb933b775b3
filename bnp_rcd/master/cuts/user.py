"""The rows of a user's separator, which sit on arcs and so are robust. Nothing here can tell if they are valid."""

from bnp_rcd.master.formulation import MasterFormulation
from bnp_rcd.master.point import Point
from bnp_rcd.master.rows import Row
from bnp_rcd.problem.user_cuts import UserSeparator

MIN_VIOLATION = 1e-5
"""In a row whose largest coefficient is 1. It keeps out only the LP solver's noise: the user chooses the rest."""


def separate(form: MasterFormulation, point: Point, process: int, separator: UserSeparator) -> list[Row]:
    """The separator's cuts that the point violates, each scaled so that its largest coefficient is 1.

    On a symmetric graph a route and its reverse are one column. So the separator sees the mean of both directions, and
    so does a cut count them. That is valid, since a cut that holds for all solutions also holds for their reverses.
    """
    graph, flow = form.graphs[process], point.flows[process]
    if graph.symmetric:
        flow = (flow + flow.T) / 2
    rows = {}
    for number, matrix, rhs in separator.separate(form.data.shown_point(graph.name, flow)):
        arcs = (matrix + matrix.T) / 2 if graph.symmetric else matrix
        scale = float(abs(arcs).max()) or 1.0
        if rhs - (arcs * flow).sum() > MIN_VIOLATION * scale:
            key = (separator.family, process, number)
            rows[key] = Row(key, process, weight=1 / scale, arcs=arcs, rhs=rhs / scale, removable=True)
    return list(rows.values())
