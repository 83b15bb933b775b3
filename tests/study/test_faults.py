"""A signal, a closed pipe, a bad file or an error costs a study nothing that it has finished."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bnp_rcd import InputError, api, compact, study
from bnp_rcd.cli import main, outputs
from bnp_rcd.runtime.limits import Clock
from bnp_rcd.solver import views
from bnp_rcd.study import batches, costs, horizons, ladder, plots
from bnp_rcd.study.ladder import RUNGS

TINY = Path(__file__).parent.parent / "data" / "edge" / "one-of-each.json"
FRONTIER = "frontier paper-15-01 --from 480 --to 1440"
STUDIES = ["bounds tiny.json", "frontier tiny.json --from 0 --to 3000", "sweep tiny.json", "report result.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TINY, "tiny.json")
    Path("bad.json").write_text("{")
    Path("empty").mkdir()


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def send(request):
    """Sends the signal to this process. One that the study does not take fails the test, and not the whole run."""
    previous = signal.signal(request.param, untaken := lambda *_: pytest.fail("the signal was not taken"))
    yield lambda: signal.raise_signal(request.param)
    assert signal.signal(request.param, previous) is untaken


def before(monkeypatch, owner, name, action, call=1):
    """Do something just before a given call of a function."""
    real, calls = getattr(owner, name), []

    def replacement(*arguments, **options):
        calls.append(None)
        if len(calls) == call:
            action()
        return real(*arguments, **options)

    monkeypatch.setattr(owner, name, replacement)


def fail():
    raise RuntimeError("broken")


def stored(path="out.json"):
    return json.loads(Path(path).read_text())


def statuses(rows):
    return [row["status"] for row in rows]


@pytest.mark.parametrize("line", STUDIES)
def test_a_closed_pipe_costs_no_file(line, monkeypatch):
    main(["solve", "tiny.json", "-o", "result.json"])
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main([*line.split(), "-o", "out.csv", "-o", "out.json"]) == 141
    assert stored() and Path("out.csv").read_text().count("\n") > 1


def test_a_closed_pipe_that_takes_the_log_too():
    read_end, write_end = os.pipe()
    os.close(read_end)
    command = [sys.executable, "-m", "bnp_rcd", *FRONTIER.split(), "-o", "out.json"]
    code = subprocess.run(command, stdout=write_end, stderr=write_end).returncode
    os.close(write_end)
    assert (code, stored()["status"]) == (141, "complete")


def test_a_failed_file_costs_neither_the_print_nor_the_other_files(monkeypatch, capsys):
    before(monkeypatch, study, "sweep", Path("empty").rmdir)
    before(monkeypatch, plots, "sweep", fail)
    assert main(["sweep", "tiny.json", "-o", "empty/lost.csv", "-o", "lost.svg", "-o", "out.json"]) == 2
    out, err = capsys.readouterr()
    assert "from ratio" in out and stored()["steps"]
    assert "lost.csv: cannot be written" in err and "lost.svg: cannot be made: RuntimeError: broken" in err


def test_a_failed_picture_costs_no_other(monkeypatch):
    before(monkeypatch, api, "solve", Path("empty").rmdir)
    assert main(["plot", "progress", "tiny.json", "-o", "empty/lost.svg", "-o", "out.svg"]) == 2
    assert Path("out.svg").exists()


@pytest.mark.parametrize(
    ("owner", "name", "call", "finished"),
    [
        (ladder, "_judged", 1, []),  # between two instances
        (api, "solve", 2, []),
        (compact, "relaxation", 4, ["paper-lp", "final"]),
        (views, "staircase_bound", 2, [*RUNGS[:4], "final"]),
    ],
)
def test_a_signal_in_bounds(monkeypatch, capsys, send, owner, name, call, finished):
    before(monkeypatch, owner, name, send, call)
    assert main(["bounds", *["tiny.json"] * 3, "-o", "out.json", "-o", "out.csv"]) == 130
    assert statuses(stored()) == ["solved"] * 6 + ["solved" if rung in finished else "interrupted" for rung in RUNGS]
    assert "interrupted" in capsys.readouterr().out and "interrupted" in Path("out.csv").read_text()


def test_in_python_bounds_raises_with_its_rows(monkeypatch, send):
    before(monkeypatch, views, "staircase_bound", send)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        study.bounds(TINY)
    assert statuses(interrupt.value.rows) == ["solved"] * 4 + ["interrupted", "solved"]


@pytest.mark.parametrize(
    ("owner", "name"), [(horizons, "plan_figures"), (views, "ticks_within"), (views.Solver, "solve")]
)
def test_a_signal_in_a_frontier(monkeypatch, capsys, send, owner, name):
    whole = study.frontier("paper-15-01", 480, 1440)["steps"]
    before(monkeypatch, owner, name, send, call=2)
    assert main([*FRONTIER.split(), "-o", "out.json", "-o", "out.csv"]) == 130
    steps = stored()["steps"]
    assert stored()["status"] == "interrupted" and 0 < len(steps) < len(whole)
    assert [step["cost"] for step in steps] == [step["cost"] for step in whole[-len(steps) :]]
    assert "(interrupted)" in capsys.readouterr().out
    assert Path("out.csv").read_text().count(",interrupted\n") == len(steps)


@pytest.mark.parametrize(("owner", "name", "call"), [(costs, "plan_figures", 1), (api, "solve", 2)])
def test_a_signal_in_a_sweep(monkeypatch, send, owner, name, call):
    before(monkeypatch, owner, name, send, call)
    data = study.sweep(TINY)
    assert (data["status"], data["exact_to"], len(data["steps"])) == ("interrupted", 0, 1)


def test_a_signal_that_a_solve_takes_as_it_ends_still_stops_the_study(monkeypatch, send):
    def solve(instance, real=api.solve, **options):
        result = real(instance, **options)
        with Clock().catching_signals():
            send()
        return result

    monkeypatch.setattr(api, "solve", solve)
    assert study.sweep(TINY)["status"] == "interrupted"


def test_an_interrupt_that_a_library_turns_into_an_error_is_no_failure(monkeypatch, send):
    def converting():
        try:
            send()
        except KeyboardInterrupt:
            fail()

    before(monkeypatch, compact, "relaxation", converting)
    assert main(["bounds", "tiny.json", "-o", "out.json"]) == 130
    assert statuses(stored()) == ["interrupted"] * 5 + ["solved"]


@pytest.mark.parametrize("line", STUDIES[:3])
def test_a_signal_in_plot(monkeypatch, send, line):
    before(monkeypatch, views.Solver, "__init__", send)
    assert main(["plot", *line.split(), "-o", "out.svg"]) == 130
    assert "interrupted" in Path("out.svg").read_text()


@pytest.mark.parametrize(("signals", "written"), [(2, True), (3, False)])
def test_only_a_third_signal_cuts_the_writing_short(monkeypatch, send, signals, written):
    before(monkeypatch, outputs, "write_atomically", lambda: [send() for _ in range(signals)])
    assert main(["sweep", "tiny.json", "-o", "out.json"]) == 130
    assert Path("out.json").exists() == written


def test_a_bad_file_costs_a_batch_no_other_run(caplog, capsys):
    rows = study.batch(["bad.json", TINY, "empty", "nowhere"], "runs", methods="flow", jobs=1)
    assert [(row["instance"], row["outcome"]) for row in rows[1:]] == [
        (name, "failed") for name in ("bad.json", "empty", "nowhere")
    ]
    assert rows[0]["outcome"] == "solved" and rows[1].keys() == rows[0].keys()
    assert rows[1]["error"].startswith("InputError: bad.json: ") and "bad.json: " in caplog.text
    assert main(["batch", ".", "--jobs", "1", "-o", "runs"]) == 1
    out, err = capsys.readouterr()
    assert out.startswith("1 solved, 0 skipped, 1 failed") and err.count("bad.json") == 1


def test_nothing_but_bad_files_is_bad_input(caplog):
    with pytest.raises(InputError, match=r"bad\.json"):
        study.batch(["bad.json", "nowhere"], "runs")
    assert "nowhere" in caplog.text and not Path("runs").exists()
    assert main(["bounds", "bad.json"]) == 2


def test_a_result_that_cannot_be_written_costs_a_batch_no_other(monkeypatch):
    def full():
        raise InputError("cannot be written")

    before(monkeypatch, batches, "write_atomically", full)
    rows = study.batch(TINY, "runs", methods=["auto", "flow"], jobs=1)
    assert [row["outcome"] for row in rows] == ["failed", "solved"]


def test_a_bad_file_costs_bounds_no_other(capsys):
    assert main(["bounds", "bad.json", "empty", "tiny.json", "--wide", "-o", "out.json", "-o", "out.svg"]) == 1
    assert statuses(stored()) == ["failed"] * 12 + ["solved"] * 6
    assert "failed: InputError: bad.json" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("owner", "name", "rung"),
    [
        (compact, "relaxation", "paper-lp"),
        (api, "relax", "master-lp"),
        (views, "staircase_bound", "staircases"),
        (api, "solve", "final"),
    ],
)
def test_a_failed_bound_costs_no_other(monkeypatch, capsys, owner, name, rung):
    before(monkeypatch, owner, name, fail)
    assert main(["bounds", "tiny.json", "tiny.json", "-o", "out.json", "-o", "out.tidy.csv"]) == 1
    rows = stored()
    failed = rows.pop(RUNGS.index(rung))
    assert (failed["status"], failed["value"], failed["error"]) == ("failed", None, "RuntimeError: broken")
    assert statuses(rows) == ["solved"] * 11 and all(row["value"] and not row["error"] for row in rows)
    out = capsys.readouterr().out
    assert "failed: RuntimeError: broken" in out and "1 of 2 instances, 1 failed" in out
    assert "RuntimeError: broken" in Path("out.tidy.csv").read_text()
