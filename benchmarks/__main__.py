"""`python -m benchmarks [PART ...]` prints the tables of docs/performance.md."""

import shutil
import sys
from pathlib import Path

from benchmarks import scaling
from benchmarks.measure import SCRATCH
from benchmarks.race import RACES, race

PARTS = ["runs", "analysis", "volterra", "grids", "ensembles"]

wanted = sys.argv[1:] or [*PARTS, *RACES]
if unknown := {*wanted} - {*PARTS, *RACES}:
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join([*PARTS, *RACES])}.")
try:
    print("| Work | Measured | Target |\n|---|---|---|")
    for part in (part for part in PARTS if part in wanted):
        getattr(scaling, part)()
    if races := [name for name in RACES if name in wanted]:
        race(Path("outputs"), races)
finally:
    shutil.rmtree(SCRATCH)
