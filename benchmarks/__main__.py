"""`python -m benchmarks [PART ...]` prints the tables of docs/performance.md."""

import compileall
import shutil
import sys
from pathlib import Path

import nsfdcli
from benchmarks import ages, control, diagrams, fits, groups, memory, precision, scaling
from benchmarks.measure import SCRATCH
from benchmarks.race import RACES, race

PARTS = {
    "runs": scaling.runs,
    "precision": precision.single_runs,
    "analysis": scaling.analysis,
    "diagrams": diagrams.configs,
    "report": diagrams.reports,
    "volterra": scaling.volterra,
    "memory": memory.growth,
    "pycaputo": memory.against_pycaputo,
    "grids": scaling.grids,
    "ensembles": scaling.ensembles,
    "ages": ages.sweep,
    "large": ages.commands,
    "groups": groups.commands,
    "groups-sweep": groups.sweep,
    "places": groups.places,
    "reading": fits.reading,
    "coverage": fits.coverage,
    "control": control.against_casadi,
}

wanted = sys.argv[1:] or [*PARTS, *RACES]
if unknown := {*wanted} - {*PARTS, *RACES}:
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join([*PARTS, *RACES])}.")
# As `pip install` does, once. An editable install may not have.
compileall.compile_dir(Path(nsfdcli.__file__).parent, quiet=1)
Path("outputs").mkdir(exist_ok=True)
try:
    print("| Work | Measured | Target |\n|---|---|---|")
    for part in (part for part in PARTS if part in wanted):
        PARTS[part]()
    if races := [name for name in RACES if name in wanted]:
        race(Path("outputs"), races)
finally:
    shutil.rmtree(SCRATCH)
