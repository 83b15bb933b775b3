"""Make every table and picture of the studies again, from the stored results of the compact models."""

import runpy
from pathlib import Path

for name in ("table2", "ladder", "frontier", "sweep", "pictures", "printed_model"):
    runpy.run_path(str(Path(__file__).with_name(f"{name}.py")))
