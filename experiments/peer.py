"""Times this solver beside VRPSolver, one after the other on one core, and prints the tables.

It takes CVRPLIB's or Solomon's files; or with `--span`, instances in JSON, of which it solves the customers' process at
that span. VRPSolver is no dependency. `--peer` names a command of yours that runs it, with whole paths. That is called
with a file, `--time-limit S`, and perhaps `--vehicles N`, `--span T` or `--cutoff C`. Its last line of output is JSON
with `cost`, `lower_bound` and `seconds`. The runs are kept in runs/. With no files, only the tables are printed.
"""

import argparse
import dataclasses
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmark import cvrplib_flags, store, stored_rows
from common import RUNS, markdown_table

import bnp_rcd
from bnp_rcd.study.common import grouped

HEADINGS = {"peer": "peer (s)", "peer_with_optimum": "peer, given the optimum (s)"}


class Comparison(NamedTuple):
    """How a kind of instance is run, kept and shown."""

    kept: str
    time_limit: int = 150  # seconds a run
    cost_step: float = 1  # every cost is a multiple of it, so a cutoff of one step more lets the optimum through
    peer_runs: tuple[str, ...] = tuple(HEADINGS)
    our_flags: tuple[str, ...] = ()
    line_of: Callable[[str], str] = str  # an instance's line of the table


CVRPLIB = Comparison("peer.csv")
AT_ONE_SPAN = Comparison("peer_at_one_span.csv")
SOLOMON = Comparison(
    "peer_solomon.csv",
    time_limit=300,
    cost_step=0.1,
    peer_runs=("peer_with_optimum",),
    our_flags=("--round", "dimacs"),
    line_of=lambda name: re.sub(r"\d\d$", "", name),  # its class
)


def answer_of(command):
    """The JSON that a command prints last. It runs in a folder of its own, since the peer leaves files behind."""
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=folder).stdout
    return json.loads(output[output.rindex("\n{") if "\n{" in output else 0 :])


def our_answer(path, flags):
    """The result of a solve in a process of its own."""
    return answer_of([sys.executable, "-m", "bnp_rcd", "solve", str(path), *flags, "--json", "--quiet"])


def our_answer_at_span(path, span, flags):
    """The same for an instance's customers alone, with the span as their horizon."""
    instance = dataclasses.replace(bnp_rcd.read(path), outlets=None, suppliers=None, horizon=span, vehicles=None)
    with tempfile.TemporaryDirectory() as folder:
        bnp_rcd.write(instance, alone := Path(folder) / path.name)
        return our_answer(alone, flags)


def measure(path, peer, comparison, span):
    """One instance's row. A run of the peer that proves nothing has the time limit as its seconds."""
    limit, step = comparison.time_limit, comparison.cost_step
    flags = [*cvrplib_flags(path.stem), "--time-limit", str(limit)]
    our_flags = [*flags, *comparison.our_flags]
    ours = our_answer(path, our_flags) if span is None else our_answer_at_span(path, span, our_flags)
    flags += [] if span is None else ["--span", str(span)]
    if ours["status"] != "optimal":
        raise SystemExit(f"{path.stem}: there is no optimum to give to the peer")
    row = {"instance": path.stem, "cost": round(ours["cost"], 6), "ours": round(ours["seconds"], 2)}
    for column in comparison.peer_runs:
        cutoff = [] if column == "peer" else ["--cutoff", str(ours["cost"] + step)]
        theirs = answer_of([*peer, str(path), *flags, *cutoff])
        cost, bound = theirs["cost"], theirs["lower_bound"]
        proven = None not in (cost, bound) and bound > cost - step / 2
        if proven and abs(cost - ours["cost"]) > step / 2:
            raise SystemExit(f"{path.stem}: the peer proves {cost}, and we prove {ours['cost']}")
        row[column] = round(min(theirs["seconds"], limit), 2) if proven else limit
    return row


def table(rows, comparison):
    """Geometric means: a line for each instance or class, and one for all."""

    def line(name, members):
        columns = ("ours", *comparison.peer_runs)
        ours, *theirs = (round(geometric_mean(float(row[column]) for row in members), 6) for column in columns)
        times = [f"{each:.1f}" + r"\*" * (each >= comparison.time_limit) for each in theirs]
        return [name, f"{ours:.1f}", *times, *(f"{each / ours:.1f}" for each in theirs)]

    groups = grouped(rows, lambda row: comparison.line_of(row["instance"])) | {"geometric mean": rows}
    ratios = ["times as fast", "though it has the optimum"][: len(comparison.peer_runs)]
    headings = ["instance", "ours (s)", *map(HEADINGS.get, comparison.peer_runs), *ratios]
    return markdown_table(headings, [line(*group) for group in groups.items()])


def main():
    """Measure the files that the command line names, and write the tables of all stored runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="a .vrp file must have the fleet in its name")
    parser.add_argument("--peer", type=shlex.split, metavar="COMMAND")
    parser.add_argument("--span", type=float)
    args = parser.parse_args()
    if args.files and not args.peer:
        parser.error("files need --peer")
    for path in args.files:
        comparison = AT_ONE_SPAN if args.span is not None else SOLOMON if path.suffix == ".txt" else CVRPLIB
        row = measure(path.absolute(), args.peer, comparison, args.span)
        store(RUNS / comparison.kept, row, ["instance"])
        print(*row.values(), flush=True)
    for comparison in (CVRPLIB, AT_ONE_SPAN, SOLOMON):
        print(table(stored_rows(RUNS / comparison.kept), comparison))
    print("A star marks a run that was stopped at its limit, and counts as that.")


if __name__ == "__main__":
    main()
