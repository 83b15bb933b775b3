"""Writes a tree of the branch and cut on arcs, for the verifier's rule "vehicles"."""

from collections import defaultdict

import numpy as np

from bnp_rcd.certificate.proofs.multipliers import LemmaWriter, NamedRow
from bnp_rcd.certificate.proofs.steps import Entry
from bnp_rcd.engines.arcs.model import ALL_ROUTES, ArcDuals, ArcModel, RouteCut, smaller_side
from bnp_rcd.master.case import Bounding, Branching, Fixing, Reason
from bnp_rcd.master.formulation import MasterFormulation

RouteRow = tuple[int | None, NamedRow]
"""A row of the verifier, on one route or with None on the sum of all."""


class VehicleWriter:
    """The lemma of one tree, whose model has this span and this count of routes."""

    def __init__(self, writer: LemmaWriter, span: float, count: int) -> None:
        source, (self._name,) = writer.source, writer.names
        self._writer = writer
        self._model = ArcModel(MasterFormulation(source.data, writer.names), span, count)
        self._standing = list(self._model.standing_rows())

    def lemma(self, reasons: list[Reason | None]) -> Entry:
        """The rule, with a case for each of these reasons."""
        cases, model = [self._entry(reason) for reason in reasons], self._model
        rows = self._writer.tables()["rows"]
        return {
            "rule": "vehicles",
            "edges": model.graph.symmetric,
            "anchors": model.anchors,
            "rows": rows,
            "cases": cases,
        }

    def _entry(self, reason: Reason | None) -> Entry:
        match reason:
            case Branching(branch=(variable, value)):
                route, *nodes = self._model.meaning(variable)
                return {"do": "split", "on": [route, nodes[0], nodes[-1]], "at": int(value)}
            case Bounding():
                return {"do": "bound"} | self._multipliers(reason.multipliers)
            case Fixing():
                return {"do": "narrow"} | self._multipliers(reason.multipliers)
        return {"do": "empty"}

    def _multipliers(self, solved: ArcDuals) -> Entry:
        name, duals = self._name, defaultdict[RouteRow, float](float)
        keys = [*self._standing, *(("cut", cut.route, cut) for cut in solved.cuts)]
        for place in np.flatnonzero(solved.duals).tolist():
            dual = float(solved.duals[place])
            match keys[place]:
                case ("enter" | "leave" | "touch" as kind, route, node):
                    for way in ("enter", "leave") if kind == "touch" else (kind,):
                        duals[route, (way, name, node)] += dual
                case ("time", route):
                    duals[route, ("span",)] += dual / max(self._model.span, 1.0)
                case ("load", route):
                    duals[route, ("weight",)] += dual
                case ("once", _, site):
                    duals[None, ("once", name, site)] += dual
                case (str(kind), route) if kind.startswith("resource "):
                    self._add_resource(kind, route, dual, duals)
                case (_, _, RouteCut() as cut):
                    self._add_cut(cut, dual, duals)
                case (kind, *_):
                    raise NotImplementedError(f"the verifier has no rule for rows of the kind {kind!r}")
        rows = [(dual, row[1][0], row) for row, dual in duals.items()]
        return self._writer.scaled(rows, solved.cost_weight)

    def _add_resource(self, name: str, route: int, dual: float, duals: dict[RouteRow, float]) -> None:
        """The verifier's row is on arcs. Where the model's is on visits, it differs by half of each degree row."""
        (resource,) = (each for each in self._model.graph.further if each.name == name)
        duals[route, (name,)] += dual
        for site, amount in enumerate([] if resource.amounts is None else resource.amounts.tolist()):
            for way in ("enter", "leave"):
                duals[route, (way, self._name, site)] += dual * amount / resource.limit / 2

    def _add_cut(self, cut: RouteCut, dual: float, duals: dict[RouteRow, float]) -> None:
        """The model writes the flow into a set on the arcs inside one side. That differs by that side's degree rows."""
        multiplier, row = self._writer.named(cut.row, dual)
        duals[None if cut.route == ALL_ROUTES else cut.route, row] += multiplier
        if (sites := cut.row.heads) is not None:
            inside = smaller_side(sites)
            for route in range(self._model.routes) if cut.route == ALL_ROUTES else [cut.route]:
                for node in np.flatnonzero(inside).tolist():
                    duals[route, ("leave" if inside[0] else "enter", self._name, node)] -= dual
