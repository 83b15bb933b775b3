"""Rounding the LP's routes."""

from dataclasses import replace

import numpy as np
from map_cases import in_towns
from resource_cases import with_long_routes

from bnp_rcd import Params, Process, Tuning, solve
from bnp_rcd.heuristics import rounding, tuned
from bnp_rcd.model.routes import to_array, to_tuples
from bnp_rcd.staircases import tuned as shares


def test_routes_of_high_value_keep_their_sites_and_mere_variants_are_passed_over():
    routes = to_array([(4, 5, 6, 3), (1, 2, 1, 3), (2, 3, 7), (8,)])
    chosen = rounding.rounded(routes, np.array([0.5, 0.6, 0.4, 0.1]))
    assert to_tuples(chosen) == ((1, 2, 3), (4, 5, 6), (8,))


def test_it_lowers_a_trees_cutoff_and_changes_no_optimum(monkeypatch):
    gains, seek = [], rounding.RoundingNodeSolver.seek_solutions

    def noted(solver, relaxation):
        before = solver.incumbent.cutoff
        seek(solver, relaxation)
        gains.append(before - solver.incumbent.cutoff)

    instances = [with_long_routes(seed, 25) for seed in range(3, 6)]
    weak = {"tuning": Tuning(ng_initial_size=0, annealing_share=0), "params": Params(inspection=False, ng_growth=False)}
    optima = [solve(instance).cost for instance in instances]
    monkeypatch.setattr(rounding.RoundingNodeSolver, "seek_solutions", noted)
    monkeypatch.setattr(shares, "WORK_PER_SITE_PAIR", 0)
    monkeypatch.setattr(tuned, "ROUNDING_SHARE", 5)
    assert [solve(instance, **weak).cost for instance in instances] == optima
    assert max(gains) > 0


def test_beside_other_processes_its_solutions_keep_to_the_probe(monkeypatch):
    offered, seek = [], rounding.RoundingNodeSolver.seek_solutions

    def noted(solver, relaxation):
        known, node = len(solver.incumbent.solutions), relaxation.node
        seek(solver, relaxation)
        for each in solver.incumbent.solutions[known:]:
            offered.append(each.span <= node.max_span and each.count <= node.max_routes)

    instances = [with_all_processes(in_towns(seed, sites=16, timed=True)) for seed in range(6)]
    optima = [solve(instance).cost for instance in instances]
    monkeypatch.setattr(rounding.RoundingNodeSolver, "seek_solutions", noted)
    monkeypatch.setattr(tuned, "ROUNDING_SHARE", 5)
    assert [solve(instance, params=Params(enumeration=False)).cost for instance in instances] == optima
    assert offered and all(offered)


def with_all_processes(instance):
    """The outlets and the supplier are next door, and take almost no time."""
    roads, demand = [[0, 1], [1, 0]], instance.customers.demand
    outlets = Process(np.ones((7, 7)) - np.eye(7), np.zeros((7, 7)), [[demand.sum() / 6]] * 6, np.zeros((6, 1)))
    return replace(instance, outlets=outlets, suppliers=Process(roads, roads), defect_rate=[0.1])
