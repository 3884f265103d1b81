import numpy as np
from scipy.integrate import odeint

from benchmarks.problems import SEIR_END, SEIR_START, seir_rates

NAME, MEMBERS = "SciPy odeint loop", 100
ROUNDS = 9
SETTINGS = [1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 1e-9]


def solver(tolerance):
    def one(beta):
        return odeint(
            seir_rates, SEIR_START, (0, SEIR_END), (beta,), rtol=tolerance, atol=tolerance
        )

    return lambda betas: np.array([one(beta)[-1] for beta in betas.tolist()])
