"""What a certificate costs: the solve with and without it, its size, and the time to verify it.

With no arguments, this takes about five minutes and rewrites certificates.md. Given sets or folders, it only prints.
"""

import json
import sys
import time
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

import bnp_rcd
from bnp_rcd.certificate.verifier.verdict import verify
from bnp_rcd.formats import shipped

HERE = Path(__file__).parent
SETS = ["paper-15", "paper-40", HERE.parent / "tests/data/coupled", HERE.parent / "tests/data/edge"]
COLUMNS = {"solve (s)": 2, "with proof (s)": 2, "ratio": 1, "size (kB)": 0, "verify (s)": 2}


def timed(call, *arguments, **options):
    start = time.process_time()
    return call(*arguments, **options), time.process_time() - start


def measure(instance, path):
    """Whether the certificate proves what the plain solve finds, and the figures."""
    result, plain = timed(bnp_rcd.solve, instance)
    _, proving = timed(bnp_rcd.solve, instance, certificate=path)
    (bound, _), verifying = timed(lambda: verify(instance, json.loads(path.read_text())))
    proven = bound is None if result.cost is None else abs(bound - result.cost) <= 1e-7 * result.cost
    return proven, [plain, proving, proving / plain, path.stat().st_size / 1000, verifying]


def table(heads, rows):
    lines = [[*heads, *COLUMNS], ["---"] * len(heads) + ["---:"] * len(COLUMNS), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cells(figures):
    return [f"{figure:.{digits}f}" for figure, digits in zip(figures, COLUMNS.values())]


summary, details = [], []
with TemporaryDirectory() as folder:
    file = Path(folder) / "proof.json"
    bnp_rcd.solve(bnp_rcd.read("paper-40-04"), certificate=file)  # loads the kernels
    for source in sys.argv[1:] or SETS:
        runs = {Path(member).stem: measure(bnp_rcd.read(member), file) for member in shipped.expand(source)}
        details += [[name, "yes" if proven else "NO", *cells(figures)] for name, (proven, figures) in runs.items()]
        proofs, figures = zip(*runs.values())
        means, largest = (cells(map(pick, zip(*figures))) for pick in (geometric_mean, max))
        summary.append([Path(source).name, f"{sum(proofs)} of {len(runs)}", *map("{} ({})".format, means, largest)])

text = f"""# Certificates

Times are processor times of one core. The first table gives geometric means, and in brackets the largest values.

{table(["set", "proven"], summary)}
{table(["instance", "proven"], details)}"""
if not sys.argv[1:]:
    (HERE / "certificates.md").write_text(text)
print(text)
