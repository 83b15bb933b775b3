"""Solves sets of instances, each in a process of its own, and prints the table of docs/benchmarks.md.

Every run is kept in runs/benchmark.csv, and best_known.csv is updated. With no sets, only the table is printed.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from bnp_rcd.formats import shipped

HERE = Path(__file__).parent
RUNS, BEST = HERE / "runs" / "benchmark.csv", HERE / "best_known.csv"
LIMITS = {"tight-40": 120, "scale-100": 600, "scale-200": 600, "cvrplib": 300}


def load(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def store(path, row, keys):
    rows = {tuple(each[key] for key in keys): each for each in [*load(path), row]}
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(row), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows[key] for key in sorted(rows))


def flags_for(member):
    """CVRPLIB's optima fix the fleet that is in an instance's name, and the CMT set's rest on unrounded distances."""
    name = Path(member).stem
    fleet = re.fullmatch(r"[A-Z]-n\d+-k(\d+)", name)
    return ["--vehicles", fleet[1]] if fleet else ["--round", "none"] if name.startswith("CMT") else []


def solve(member, flags):
    """The result, and the peak memory in MB of the process or of one of its workers."""
    command = [sys.executable, "-m", "bnp_rcd", "solve", str(member), "--json", "--quiet", *flags, *flags_for(member)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        return json.load(process.stdout), os.wait4(process.pid, 0)[2].ru_maxrss // 1024


def record_best(name, result):
    known = next((row for row in load(BEST) if row["instance"] == name), {"cost": "inf", "lower_bound": "0"})
    cost = min(float(known["cost"]), result["cost"] or float("inf"))
    bound = max(float(known["lower_bound"]), result["lower_bound"] or 0)
    row = {"instance": name, "cost": f"{cost:.12g}", "lower_bound": f"{bound:.12g}", "proven": int(bound >= cost)}
    store(BEST, row, ["instance"])


def table():
    groups = {}
    for row in load(RUNS):
        groups.setdefault((row["set"], row["limit"], row["workers"]), []).append(row)
    print("| set | limit (s) | workers | proven | geometric mean (s) | longest (s) | widest gap | memory (MB) |")
    print("|---|" + "---:|" * 7)
    for key, rows in groups.items():
        seconds, gap = [float(row["seconds"]) for row in rows], max(float(row["gap"]) for row in rows)
        proven = f"{sum(row['status'] in ('optimal', 'infeasible') for row in rows)} of {len(rows)}"
        figures = f"{geometric_mean(seconds):.3g}", f"{max(seconds):.3g}", f"{gap:.2%}"
        print("|", " | ".join([*key, proven, *figures, str(max(int(row["memory"]) for row in rows))]), "|")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sets", nargs="*", help="shipped sets, or folders of instances")
parser.add_argument("--only", default="", help="a regular expression for the instances' names")
parser.add_argument("--time-limit", help="in place of the set's own, or 60 s")
parser.add_argument("--workers", default="1")
parser.add_argument("--keep", type=Path, help="a folder for the results, with their plans")
args = parser.parse_args()
for source in args.sets:
    group = Path(source).name
    limit = args.time_limit or str(LIMITS.get(group, 60))
    for member in shipped.expand(source):
        if re.search(args.only, name := Path(member).stem):
            result, memory = solve(member, ["--time-limit", limit, "--workers", args.workers])
            cost, bound = result["cost"], result["lower_bound"]
            row = {"set": group, "limit": limit, "workers": args.workers, "instance": name, "status": result["status"]}
            row |= {"cost": cost, "lower_bound": bound, "gap": round(1 - bound / cost, 5) if cost else int(bool(bound))}
            row |= {"seconds": round(result["seconds"], 3), "memory": memory}
            store(RUNS, row, ["set", "limit", "workers", "instance"])
            print(*row.values(), file=sys.stderr, flush=True)
            if member == name:
                record_best(name, result)
            if args.keep:
                (args.keep / f"{name}.json").write_text(json.dumps(result))
table()
