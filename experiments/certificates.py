"""What a certificate costs: the solve with and without it, its size, and the time and memory to verify it.

With no arguments, this writes certificates.md from runs/certificates.csv. Delete that file to measure again, which
takes about twelve minutes. Given sets or folders, it measures those and only prints.
"""

import subprocess
import sys
import time
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from common import HERE, RUNS, markdown_table, read_rows, write_rows

import bnp_rcd
from bnp_rcd.certificate.checking.run import FORMAT, verify
from bnp_rcd.formats import shipped
from bnp_rcd.formats.strict_json import load_json
from bnp_rcd.problem.tolerances import PROMISED_GAP
from bnp_rcd.study.common import grouped

SETS = ["paper-40", "binding-40", "scale-60", "scale-100", "regimes-40", "regimes-60", "rules-40"]
WARM_UP = ["paper-40-01", "binding-40/tiny-trucks-40-02"]  # not timed, so that no figure includes loading a kernel
SHORT_SECONDS, REPEATS = 1.0, 3  # a shorter solve is measured so many times, since the machine's noise is as large
KEPT = RUNS / "certificates.csv"

FIGURES = {  # the columns of the CSV file that a table shows, with their headings and decimals
    "solve_seconds": ("solve (s)", 2),
    "ratio": ("with a certificate, over without", 2),
    "verify_ratio": ("verifying, over solving", 2),
    "size_kb": ("size (kB)", 0),
    "verify_mb": ("memory to verify (MB)", 0),
}
HEADINGS = [heading for heading, _ in FIGURES.values()]

INTRODUCTION = """# Certificates

Times are processor times of one core, without Python's start-up. Each instance is solved without a certificate, solved
with one, and verified, in turn; where that takes under a second, three times, of which the least count. Memory is the
peak of the whole command `bnp-rcd verify`. The table gives geometric means, and in brackets the largest values.
[runs/certificates.csv](runs/certificates.csv) has each instance.
"""

PEAK_MEMORY = """
import pathlib, re, sys
from bnp_rcd.cli import main
main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""


def timed(call):
    """What the call returns, and the processor seconds that it took."""
    start = time.process_time()
    value = call()
    return value, time.process_time() - start


def measure_instance(source, path):
    """Whether a certificate, written to `path`, proves what the plain solve finds, and the figures."""
    instance, rounds = bnp_rcd.read(source), []
    while not rounds or (rounds[0][0] < SHORT_SECONDS and len(rounds) < REPEATS):
        result, solving = timed(lambda: bnp_rcd.solve(instance))
        _, with_proof = timed(lambda: bnp_rcd.solve(instance, certificate=path))
        verdict, verifying = timed(lambda: verify(instance, load_json(path, FORMAT)))
        rounds.append((solving, with_proof, verifying))
    solving, with_proof, verifying = map(min, zip(*rounds))
    if result.cost is None:
        proven = verdict.lower_bound is None
    else:
        proven = verdict.cost - verdict.lower_bound <= PROMISED_GAP * verdict.cost
    command = [sys.executable, "-c", PEAK_MEMORY, "verify", "-q", source, path]
    peak_kb = int(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[-1])
    return {
        "proven": "yes" if proven else "NO",
        "solve_seconds": round(solving, 4),
        "with_proof_seconds": round(with_proof, 4),
        "verify_seconds": round(verifying, 4),
        "ratio": round(with_proof / solving, 3),
        "verify_ratio": round(verifying / solving, 3),
        "size_kb": path.stat().st_size / 1000,
        "verify_mb": round(peak_kb / 1000),
    }


def measure(sources):
    """A row for each instance of these sets or folders."""
    rows = []
    with TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json"
        for name in WARM_UP:
            measure_instance(name, path)
        for source in sources:
            for member in shipped.expand(source):
                names = {"set": Path(source).name, "instance": Path(member).stem}
                rows.append(names | measure_instance(member, path))
    return rows


def table_of_sets(rows):
    """For each set, how many instances are proven, and each figure's geometric mean and largest value."""
    lines = []
    for name, group in grouped(rows, "set").items():
        proven = sum(row["proven"] == "yes" for row in group)
        line = [name, f"{proven} of {len(group)}"]
        for column, (_, decimals) in FIGURES.items():
            values = [row[column] for row in group]
            line.append(f"{geometric_mean(values):.{decimals}f} ({max(values):.{decimals}f})")
        lines.append(line)
    return markdown_table(["set", "verified optimal", *HEADINGS], lines, text_columns=2)


def table_of_instances(rows):
    """For each instance, whether it is proven, and its figures."""
    lines = []
    for row in rows:
        figures = [f"{row[column]:.{decimals}f}" for column, (_, decimals) in FIGURES.items()]
        lines.append([row["instance"], row["proven"], *figures])
    return markdown_table(["instance", "proven", *HEADINGS], lines, text_columns=2)


def main(sources):
    """Print the figures of `sources`, or with none, measure what is not kept and write certificates.md."""
    if sources:
        rows = measure(sources)
        print(table_of_sets(rows), table_of_instances(rows), sep="\n")
        return
    kept = read_rows(KEPT) if KEPT.exists() else []
    if missing := [name for name in SETS if all(row["set"] != name for row in kept)]:
        write_rows(KEPT, kept + measure(missing))
    table = table_of_sets(read_rows(KEPT, numbers=FIGURES))
    (HERE / "certificates.md").write_text(f"{INTRODUCTION}\n{table}")
    print(table)


if __name__ == "__main__":
    main(sys.argv[1:])
