import numpy as np
import roadrunner

from benchmarks.problems import SEIR_END, SEIR_START

NAME, MEMBERS = "libroadrunner", 2000
SETTINGS = [
    (stiff, tolerance)
    for stiff in (False, True)
    for tolerance in (1e-5, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8)
]


def _math(formula):
    if isinstance(formula, tuple):
        return f"<apply><{formula[0]}/>{''.join(map(_math, formula[1:]))}</apply>"
    return f"<ci>{formula}</ci>" if isinstance(formula, str) else f"<cn>{formula}</cn>"


def _sbml():
    new = ("divide", ("times", "beta", "S", "I"), ("plus", "S", "E", "I", "R"))
    rates = {
        "S": ("minus", ("minus", 10, new), ("times", 0.01, "S")),
        "E": ("minus", new, ("times", 0.26, "E")),
        "I": ("minus", ("times", 0.25, "E"), ("times", 0.16, "I")),
        "R": ("minus", ("times", 0.15, "I"), ("times", 0.01, "R")),
    }
    values = zip([*rates, "beta"], [*SEIR_START, 0.6], strict=True)
    math = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
        + "<model><listOfParameters>"
        + "".join(f'<parameter id="{name}" value="{v}" constant="false"/>' for name, v in values)
        + "</listOfParameters><listOfRules>"
        + "".join(f'<rateRule variable="{n}">{math(_math(f))}</rateRule>' for n, f in rates.items())
        + "</listOfRules></model></sbml>"
    )


def solver(setting):
    runner = roadrunner.RoadRunner(_sbml())
    runner.integrator.stiff = setting[0]
    runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = setting[1]
    runner.timeCourseSelections = list("SEIR")

    def one(beta):
        runner.reset()
        runner["beta"] = beta
        return np.array(runner.simulate(0, SEIR_END, 2))[-1]

    return lambda betas: np.array([one(beta) for beta in betas.tolist()])
