"""Where a proof cannot be written or checked, the result stands and the certificate claims less."""

import json
import shutil

import numpy as np
import pytest
from proofs import certify
from samples import SAMPLES

from bnp_rcd import OutputError, Params, read, solve
from bnp_rcd.certificate.checking.run import verify
from bnp_rcd.certificate.proofs.multipliers import Source
from bnp_rcd.certificate.verifier import verdict
from bnp_rcd.certificate.verifier.amounts import ExactLoads
from bnp_rcd.certificate.verifier.values import Refusal


def test_a_row_without_a_rule_costs_its_lemmas_and_not_the_result(monkeypatch, tmp_path):
    named = Source.named

    def renamed(source, row, names):
        return named(source, type(row)(("my cut",), rhs=0) if row.key[0] == "visit" else row, names)

    monkeypatch.setattr(Source, "named", renamed)
    instance, path = read("paper-15-01"), tmp_path / "proof.json"
    with pytest.raises(OutputError, match=r"proves only .* no rule for rows of the kind 'my cut'") as raised:
        solve(instance, params=Params(subset_programme=False), certificate=path)
    result = raised.value.result
    assert result.status == "optimal" and 0 < verify(instance, json.loads(path.read_text())).lower_bound < result.cost


def test_a_walk_that_can_circle_for_ever_is_refused():
    instance, rows = read("paper-15-01"), [["enter", "customers", site] for site in (1, 2)]
    case = {"do": "bound", "weight": 0, "rows": [0, 1], "by": [1, 1], "walks": [0]}
    walks = [{"remembers": [[]] * instance.customers.sites, "resources": []}]
    lemma = {"processes": ["customers"], "steps": [[960, 1, 1, 1]], "rule": "cases", "rows": rows, "walks": walks}
    with pytest.raises(Refusal, match="passes the verifier's limits"):
        verify(instance, certify(instance)[1] | {"lemmas": [lemma | {"cases": [case]}], "bound": 0})


def test_among_many_routes_the_heaviest_are_tried_for_an_overload():
    share, routes = np.array([[0], *[[1]] * 39, [3]], object), [[site] for site in range(1, 41)]
    assert ExactLoads(share, np.zeros(1, object), 2).overload(routes)
    assert not ExactLoads(share, np.zeros(1, object), 3).overload(routes)


def test_a_fault_in_a_rule_cannot_put_the_bound_above_the_certificates_plan(monkeypatch):
    _, certificate = certify(instance := read("paper-15-01"))
    for step in (step for lemma in certificate["lemmas"] for step in lemma["steps"]):
        step[3] += 1
    monkeypatch.setattr(verdict, "check_lemma", lambda *arguments: None)
    with pytest.raises(Refusal, match="its plan beats its bound"):
        verify(instance, certificate | {"bound": certificate["bound"] + 1})


def test_the_frozen_checkpoint_with_proofs_still_resumes(tmp_path):
    instance, proof = read("paper-40-04"), tmp_path / "proof.json"
    saved = shutil.copy(SAMPLES / "checkpoint-2.json", tmp_path)
    result = solve(instance, checkpoint=saved, certificate=proof, time_limit=0)
    assert result.statistics.probes == 0 and verify(instance, json.loads(proof.read_text())) == (11720, 11720)
