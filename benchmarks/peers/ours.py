"""nsfd's own ensembles, through the code that `nsfd sweep` runs."""

import numpy as np

from benchmarks.measure import spec_file
from nsfdcli.spec.load import load
from nsfdcli.studies.ensembles.dispatch import Workers, run_members
from nsfdcli.studies.ensembles.sweep import prepare
from nsfdcli.studies.findings import Findings


def sweep_spec(
    model: str, end: float, names: str, scheme: str, control: float, betas: np.ndarray
) -> str:
    """`control` is a number of fixed steps, or a tolerance."""
    steps = f"step: {end}/{control}" if control > 1 else f"tolerance: {control}"
    vary = f"{{beta: {{from: {betas[0]}, to: {betas[-1]}, count: {len(betas)}}}}}"
    outputs = ", ".join(f"final({name})" for name in names)
    time = f"time: {{end: {end}, {steps}}}\nscheme: {scheme}\n"
    return f"{model}{time}sweep: {{vary: {vary}, outputs: [{outputs}]}}"


def ensemble_solver(spec: str, jobs: int | None = None):
    ensemble, _ = prepare(load(spec_file(spec)))
    return lambda betas: run_members(ensemble, betas[:, None], Workers(jobs), Findings())
