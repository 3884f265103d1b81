import numpy as np
import roadrunner

from benchmarks import sbml
from benchmarks.problems import SEIR_END, SEIR_START

NAME, MEMBERS = "libroadrunner", 2000
SETTINGS = [
    (stiff, tolerance)
    for stiff in (False, True)
    for tolerance in (1e-5, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8)
]
_RATES = {
    "S": "10 - beta*S*I/(S + E + I + R) - 0.01*S",
    "E": "beta*S*I/(S + E + I + R) - 0.26*E",
    "I": "0.25*E - 0.16*I",
    "R": "0.15*I - 0.01*R",
}


def solver(setting):
    values = dict(zip(_RATES, SEIR_START, strict=True), beta=0.6)
    runner = roadrunner.RoadRunner(sbml.document(_RATES, values))
    runner.integrator.stiff = setting[0]
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = setting[1]
    runner.timeCourseSelections = list("SEIR")

    def one(beta):
        runner.reset()
        runner["beta"] = beta
        return np.array(runner.simulate(0, SEIR_END, 2))[-1]

    return lambda betas: np.array([one(beta) for beta in betas.tolist()])
