"""Times this solver beside VRPSolver, one after the other on one core, and prints the table.

It takes CVRPLIB's files; or with `--span`, instances in JSON, of which it solves the customers' process at that span.
VRPSolver is no dependency. `--peer` names a command of yours that runs it, with whole paths. That is called with a
file, `--vehicles N` or `--span T`, `--time-limit S` and perhaps `--cutoff C`. Its last line of output is JSON with
`cost`, `lower_bound` and `seconds`. The runs are kept in runs/peer.csv or runs/peer_at_one_span.csv. With no files,
only the table is printed.
"""

import argparse
import dataclasses
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

from benchmark import cvrplib_flags, store, stored_rows
from common import RUNS, markdown_table

import bnp_rcd

TIME_LIMIT = 150  # seconds a run
PEER_RUNS = {"peer": "peer (s)", "peer_with_optimum": "peer, given the optimum (s)"}
NOTE = f"""A star marks a run that was stopped at {TIME_LIMIT} s, and counts as that. The optimum is given as a cutoff
of one more."""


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


def measure(path, peer, span):
    """One instance's row. A run of the peer that proves nothing has the time limit as its seconds."""
    flags = [*cvrplib_flags(path.stem), "--time-limit", str(TIME_LIMIT)]
    ours = our_answer(path, flags) if span is None else our_answer_at_span(path, span, flags)
    flags += [] if span is None else ["--span", str(span)]
    if ours["status"] != "optimal":
        raise SystemExit(f"{path.stem}: there is no optimum to give to the peer")
    row = {"instance": path.stem, "cost": ours["cost"], "ours": round(ours["seconds"], 2)}
    for column, extra in zip(PEER_RUNS, ([], ["--cutoff", str(ours["cost"] + 1)])):
        theirs = answer_of([*peer, str(path), *flags, *extra])
        proven = None not in (theirs["cost"], theirs["lower_bound"]) and theirs["lower_bound"] > theirs["cost"] - 0.5
        if proven and round(theirs["cost"]) != ours["cost"]:
            raise SystemExit(f"{path.stem}: the peer proves {theirs['cost']}, and we prove {ours['cost']}")
        row[column] = round(min(theirs["seconds"], TIME_LIMIT), 2) if proven else TIME_LIMIT
    return row


def table(rows):
    """A line for each instance, and one of geometric means."""

    def line(name, ours, *theirs):
        times = [f"{each:.1f}" + r"\*" * (each >= TIME_LIMIT) for each in theirs]
        return [name, f"{ours:.1f}", *times, *(f"{each / ours:.1f}" for each in theirs)]

    seconds = [[float(row[column]) for column in ("ours", *PEER_RUNS)] for row in rows]
    lines = [line(row["instance"], *each) for row, each in zip(rows, seconds)]
    lines.append(line("geometric mean", *map(geometric_mean, zip(*seconds))))
    headings = ["instance", "ours (s)", *PEER_RUNS.values(), "times as fast", "though it has the optimum"]
    return markdown_table(headings, lines)


def main():
    """Measure the files that the command line names, and write the table of all stored runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="a .vrp file must have the fleet in its name")
    parser.add_argument("--peer", type=shlex.split, metavar="COMMAND")
    parser.add_argument("--span", type=float)
    args = parser.parse_args()
    if args.files and not args.peer:
        parser.error("files need --peer")
    kept = RUNS / ("peer.csv" if args.span is None else "peer_at_one_span.csv")
    for path in args.files:
        store(kept, row := measure(path.absolute(), args.peer, args.span), ["instance"])
        print(*row.values(), flush=True)
    print(table(stored_rows(kept)), NOTE, sep="\n")


if __name__ == "__main__":
    main()
