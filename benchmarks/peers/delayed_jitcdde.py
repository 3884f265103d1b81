import contextlib
import tempfile
import warnings

import numpy as np
import symengine
from jitcdde import jitcdde, t, y

from benchmarks.problems import DELAYED_END

NAME, MEMBERS = "jitcdde", 200
SETTINGS = [1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8]


def solver(tolerance):
    warnings.simplefilter("ignore")
    beta = symengine.Symbol("beta")
    new = beta * np.exp(-0.026 * 8) * y(1, t - 8) * y(0) / (y(0) + y(1))
    rates = [50 + 0.012 * y(1) - new - 0.026 * y(0), new - 0.038 * y(1)]
    equation = jitcdde(rates, control_pars=[beta], max_delay=8, verbose=False)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # it builds a package
        equation.compile_C(simplify=False)

    def one(value):
        equation.purge_past()
        equation.constant_past([1800.0, 100.0], time=0.0)
        equation.set_parameters(value)
        equation.set_integration_parameters(rtol=tolerance, atol=tolerance, max_step=8)
        equation.adjust_diff()
        return equation.integrate(DELAYED_END)

    return lambda betas: np.array([one(value) for value in betas.tolist()])
