import numpy as np

from benchmarks.measure import spec_file
from benchmarks.problems import INVASION, INVASION_END
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout
from nsfdcli.models.build import build
from nsfdcli.spec.load import load
from nsfdcli.studies.plans import planned

NAME, MEMBERS = "nsfd mprk22", 1
SETTINGS = [0.2, 0.14, 0.1, 0.05]


def spec(step):
    time = f"time: {{end: {INVASION_END}, step: {step}, save_every: {INVASION_END}}}"
    return f"{INVASION}{time}\nscheme: mprk22"


def solver(step):
    experiment = load(spec_file(spec(step)))
    model = build(experiment)
    [(method, clock)] = planned(model, experiment.spec)
    simulator = Simulator(model, method, Readout(model.states))

    def solve(betas):
        [end] = simulator.one(model.parameters, clock, np.array([INVASION_END])).rows
        return np.moveaxis(end, -1, 0).reshape(1, -1)

    return solve
