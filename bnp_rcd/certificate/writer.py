"""Turns the record of a solve into a certificate of its lower bound."""

import json
import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from bnp_rcd.certificate.record import Record, RecordedCase
from bnp_rcd.certificate.selection import ProvableStep, choose_claims, counts_in_doubt
from bnp_rcd.certificate.trees import TreeWriter
from bnp_rcd.certificate.units import Units
from bnp_rcd.certificate.verifier.problem import rational
from bnp_rcd.certificate.verifier.staircases import Basics, ProcessGroup, ProvenStaircases, Step
from bnp_rcd.certificate.verifier.verdict import FORMAT
from bnp_rcd.formats.atomic import write_atomically
from bnp_rcd.formats.result import plan_to_dict
from bnp_rcd.formats.source import PathLike
from bnp_rcd.master.case import Multipliers
from bnp_rcd.preprocessing.data import ProblemData
from bnp_rcd.problem.errors import InputError
from bnp_rcd.problem.result import Result
from bnp_rcd.problem.tolerances import PROMISED_GAP

log = logging.getLogger("bnp_rcd")

INFEASIBLE_CLAIM = 0.6
"""The share of the ceiling that is claimed for an infeasible instance. No plan costs even half the ceiling."""


def write_certificate(data: ProblemData, record: Record, result: Result, path: PathLike) -> None:
    """Save the certificate of a solve, a line a case.

    A failed write is only a warning, so that the result is not lost. Its log record has the error as `unsaved`.
    """
    text = json.dumps(make_certificate(data, record, result), separators=(",", ":"))
    try:
        write_atomically(path, re.sub(r'(?=\{"(?:processes|split|weight)":)', "\n", text) + "\n")
    except InputError as error:
        log.warning("no certificate was saved: %s", error, extra={"unsaved": error})


def make_certificate(data: ProblemData, record: Record, result: Result) -> dict[str, Any]:
    """The JSON object that proves a result's lower bound, or as much of it as the record allows."""
    units = Units(data)
    basics = {
        name: Basics(graph.size - 1, int(data.min_routes(graph, graph.all_sites)), int(graph.least_span))
        for name, graph in data.graphs.items()
    }
    staircases = ProvenStaircases(basics, rational(data.vehicle_cost) // units.grain, int(data.horizon), data.fleet)
    wanted = units.grains(INFEASIBLE_CLAIM * data.costs.ceiling if result.lower_bound is None else result.lower_bound)
    trees, provable = TreeWriter(data, units), defaultdict[ProcessGroup, list[ProvableStep]](list)

    def collect(steps: Iterator[tuple[ProcessGroup, ProvableStep]]) -> None:
        for names, each in steps:
            provable[names].append(each)
            staircases.steps[names].append(each.step)

    collect(_steps_by_subsets(record, data, units))
    collect(_steps_by_trees(record, trees))
    for name in dict.fromkeys(name for name, *_ in record.linear_bounds):
        collect(_steps_by_arc_lp(record, name, counts_in_doubt(staircases, name, wanted), units))
    least = staircases.least_cost()
    bound = wanted if least is None else min(wanted, least)
    if bound < wanted * (1 - PROMISED_GAP):
        log.warning("the certificate proves only %.12g, which is less than the solve reports", bound * units.grain)
    choose_claims(staircases, provable, bound)
    return {
        "format": FORMAT,
        "instance": result.instance,
        "grain": _pair(units.grain),
        "tick": None if units.tick is None else _pair(units.tick),
        "bound": bound,
        "plan": None if result.plan is None else plan_to_dict(result.plan),
        "lemmas": [lemma for names, steps in provable.items() for lemma in _lemmas(names, steps, trees)],
    }


def _steps_by_subsets(record: Record, data: ProblemData, units: Units) -> Iterator[tuple[ProcessGroup, ProvableStep]]:
    """Each cost of an exact staircase holds until the next begins, and nothing is quicker than the first."""
    for name, count, spans, costs in record.exact_staircases:
        for end, cost in zip([*(spans - 1), data.horizon], [math.inf, *costs]):
            if end >= 0:
                yield (name,), ProvableStep(Step(int(end), count, count, units.grains(cost)), None, 0)


def _steps_by_arc_lp(
    record: Record, name: str, counts: list[int], units: Units
) -> Iterator[tuple[ProcessGroup, ProvableStep]]:
    """The highest linear bound at each span at which the solver used any."""
    linear_bounds, spans = zip(*(entry[1:] for entry in record.linear_bounds if entry[0] == name))
    ends = np.unique(np.concatenate(spans))
    for count in counts:
        bounds = np.array([each.at(count, ends) for each in linear_bounds])
        for end, bound, best in zip(ends.tolist(), bounds.max(axis=0).tolist(), bounds.argmax(axis=0).tolist()):
            step = Step(int(end), count, count, units.grains(bound))
            yield (name,), ProvableStep(step, linear_bounds[best].multipliers, 0)


def _steps_by_trees(record: Record, trees: TreeWriter) -> Iterator[tuple[ProcessGroup, ProvableStep]]:
    """One for each tree, with all that it has come to prove."""
    for lemma in record.lemmas.values():
        step = Step(int(lemma.span), lemma.counts[0], lemma.counts[-1], trees.proven(lemma.case))
        yield lemma.names, ProvableStep(step, lemma.case, trees.size(lemma.case, step.bound))


def _lemmas(names: ProcessGroup, provable: list[ProvableStep], trees: TreeWriter) -> Iterator[dict[str, Any]]:
    """The entries for the steps that are claimed. Steps with the same proof share one."""
    steps_by_proof: dict[RecordedCase | Multipliers | None, list[Step]] = defaultdict(list)
    for each in provable:
        if each.claim:
            proof = each.proof
            if isinstance(proof, RecordedCase) and proof.multipliers is not None and trees.size(proof, each.claim) == 1:
                proof = proof.multipliers
            steps_by_proof[proof].append(each.step._replace(bound=each.claim))
    for proof, steps in steps_by_proof.items():
        cases = None
        if isinstance(proof, RecordedCase):
            cases = trees.entries(proof, max(step.bound for step in steps), names)
        elif proof is not None:
            cases = [trees.leaf(proof, names)]
        yield {"processes": names, "steps": sorted(steps), "cases": cases}


def _pair(unit: Fraction) -> list[int]:
    return [unit.numerator, unit.denominator]
