import json
import random
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from samples import INSTANCE, RESULT, SAMPLES

from bnp_rcd import generate, write
from bnp_rcd.certificate.verifier import verdict
from bnp_rcd.formats import strict_json

CERTIFICATE = SAMPLES / "certificate-1.json"


def test_the_frozen_certificates_still_verify(cli):
    coupled = SAMPLES.parent / "coupled" / "coupled-08.json"
    assert "less than 21880," in cli("verify", coupled, SAMPLES / "certificate-1-coupled-08.json").out
    code, out, err = cli("verify", INSTANCE, CERTIFICATE)
    assert (code, err) == (0, "")
    assert out.startswith("Liège: proven: no plan costs less than 4282.5,") and out.endswith("so it is optimal\n")


@pytest.mark.parametrize(
    ("limits", "stop", "expected"),
    [
        ([], [], {"status": "optimal", "lower_bound": 4282.5, "cost": 4282.5}),
        ([], ["--time-limit", "0"], {"status": "bounded", "lower_bound": 3000}),
        (["--horizon", "300"], [], {"status": "infeasible", "lower_bound": None, "cost": None}),
    ],
)
def test_what_solve_writes_is_verified(cli, limits, stop, expected):
    assert cli("solve", INSTANCE, "--certificate", "proof.json", *limits, *stop).code == 0
    code, out, _ = cli("verify", INSTANCE, "proof.json", "--json", *limits)
    assert code == 0 and expected.items() <= json.loads(out).items()


def test_a_false_proof_exits_1_and_names_the_step(cli):
    Path("proof.json").write_text(json.dumps(json.loads(CERTIFICATE.read_text()) | {"bound": 10**400}))
    code, out, _ = cli("verify", INSTANCE, "proof.json")
    assert code == 1 and "nothing is proven: the claim: the cheapest split" in out
    code, out, _ = cli("verify", INSTANCE, "proof.json", "--json")
    assert code == 1 and {"status": "refused", "lower_bound": 0}.items() <= json.loads(out).items()


def test_a_file_that_is_no_certificate_exits_2(cli):
    Path("newer.json").write_text(CERTIFICATE.read_text().replace("certificate/1", "certificate/4"))
    for path, cause in [(RESULT, "'vrp-rcd-certificate/3' is needed"), ("newer.json", "upgrade"), ("none", "No such")]:
        code, _, err = cli("verify", INSTANCE, path)
        assert code == 2 and f"{path}: " in err and cause in err


def test_a_cut_off_or_damaged_file_proves_nothing_false(cli):
    data, rng, codes = CERTIFICATE.read_bytes().rstrip(), random.Random(0), set()
    for _ in range(60):
        place = rng.randrange(len(data))
        Path("proof.json").write_bytes(data[:place])
        assert cli("verify", INSTANCE, "proof.json").code == 2
        Path("proof.json").write_bytes(data[:place] + bytes([rng.choice(b'0123456789-e.,"[]\xff')]) + data[place + 1 :])
        code, out, _ = cli("verify", INSTANCE, "proof.json", "--json")
        assert code == 2 or json.loads(out)["lower_bound"] <= 4282.5
        codes.add(code)
    assert codes == {0, 1, 2}


def test_verifying_loads_no_solver():
    code = "import sys, bnp_rcd.cli; bnp_rcd.cli.main(sys.argv[1:]); print(*sys.modules)"
    arguments = [sys.executable, "-c", code, "verify", INSTANCE, CERTIFICATE]
    loaded = set(subprocess.run(arguments, capture_output=True, check=True).stdout.decode(errors="replace").split())
    assert "bnp_rcd.certificate.verifier.walks" in loaded
    assert not loaded & {"pyscipopt", "bnp_rcd.pricing", "bnp_rcd.master", "bnp_rcd.solver", "bnp_rcd.runtime.kernels"}


def test_the_frozen_certificate_of_the_second_format_still_verifies(cli):
    code, out, _ = cli(
        "verify", SAMPLES / "certificate-2-instance.json", SAMPLES / "certificate-2.json", "--workers", "2"
    )
    assert code == 0 and "less than 1097.2366008264," in out and "so it is optimal" in out


def test_the_frozen_certificate_of_the_third_format_still_verifies(cli):
    code, out, _ = cli("verify", SAMPLES / "certificate-3-instance.json", SAMPLES / "certificate-3.json")
    assert code == 0 and "less than 252," in out and "so it is optimal" in out


def rewritten(**changes):
    Path("proof.json").write_text(json.dumps(json.loads(CERTIFICATE.read_text()) | changes))
    return "proof.json"


@pytest.mark.parametrize("slow_part", ["check_claim", "check_lemma"])
def test_a_check_that_meets_its_time_limit_proves_nothing_and_ends(cli, monkeypatch, slow_part):
    ended = threading.Event()

    def endless(*_):
        try:
            while True:
                pass
        finally:
            ended.set()

    assert cli("verify", INSTANCE, CERTIFICATE, "--time-limit", 600).code == 0
    monkeypatch.setattr(verdict, slow_part, endless)
    code, out, _ = cli("verify", INSTANCE, CERTIFICATE, "--time-limit", 0.3, "--json")
    report = json.loads(out)
    assert (code, report["status"], report["lower_bound"], report["cost"]) == (3, "not_finished", 0, None)
    assert "not finished" in report["message"] and ended.wait(60)


def test_running_out_of_memory_is_no_verdict(cli, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(verdict.cases, "check", exhausted)
    assert cli("verify", INSTANCE, CERTIFICATE) == (2, "", "bnp-rcd: error: out of memory\n")


@pytest.mark.parametrize(("limit", "empty"), [("MAX_OBJECTS", {}), ("MAX_LISTS", [])])
def test_too_many_lemmas_are_refused_unread(cli, monkeypatch, limit, empty):
    monkeypatch.setattr(strict_json, limit, 1000)
    code, _, err = cli("verify", INSTANCE, rewritten(lemmas=[empty] * 1000))
    assert code == 2 and "proof.json: it has 1,0" in err and "the limit is 1,000" in err


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ({"grain": [1, 10**19]}, "a grain of 1e-19 is finer"),
        ({"tick": [1, 10**14]}, "a tick of 1e-14 is finer"),
        ({"grain": [10**900 + 1, 10**900]}, "more digits"),
    ],
)
def test_units_that_no_solve_writes_are_refused(cli, units, cause):
    write(generate(6), "drawn.json")
    code, out, _ = cli("verify", "drawn.json", rewritten(bound=0, plan=None, lemmas=[], **units))
    assert code == 1 and "the units: " in out and cause in out
