"""The problems that every tool solves, and their true solutions."""

import numpy as np

# SEIR with births, from (990, 0, 10, 0) to t = 200. Members differ in beta.
SEIR = "model: seir\n"
SEIR_START = (990.0, 0.0, 10.0, 0.0)
SEIR_END = 200.0

# The built-in delayed SIS model, from (1800, 100) to t = 200.
DELAYED = "model: sis-delay\n"
DELAYED_END = 200.0

# SIS on 256 x 256 cells of side 0.5, from a patch of infection to t = 30.
INVASION = """model: sis
parameters: {K: 100}
space: {x: [0, 127.5], y: [0, 127.5], step: 0.5, diffusion: {S: 1, I: 1}}
initial: {S: K - I, I: 20*exp(-((x - 64)^2 + (y - 64)^2)/8)}
"""
INVASION_END = 30.0


def seir_rates(y, t, beta):
    S, E, I, R = y
    new = beta * S * I / (S + E + I + R)
    return 10 - new - 0.01 * S, new - 0.26 * E, 0.25 * E - 0.16 * I, 0.15 * I - 0.01 * R


def betas(problem: str, count: int) -> np.ndarray:
    return np.linspace(
        *{"seir": (0.3, 0.9), "delayed": (0.08, 0.3), "invasion": (1.3, 1.3)}[problem], count
    )


def _seir(beta: float) -> np.ndarray:
    from scipy.integrate import solve_ivp

    def rates(t, y):
        return seir_rates(y, t, beta)

    return solve_ivp(rates, (0, SEIR_END), SEIR_START, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def _delayed(beta: float) -> np.ndarray:
    from scipy.integrate import solve_ivp

    state, past = np.array([1800.0, 100.0]), lambda t: (1800.0, 100.0)
    for start in np.arange(0, DELAYED_END, 8):

        def rates(t, y, past=past):
            new = beta * np.exp(-0.026 * 8) * past(t - 8)[1] * y[0] / y.sum()
            return 50 + 0.012 * y[1] - new - 0.026 * y[0], new - 0.038 * y[1]

        solved = solve_ivp(
            rates, (start, start + 8), state, "DOP853", rtol=1e-12, atol=1e-12, dense_output=True
        )
        state, past = solved.y[:, -1], solved.sol
    return state


def invasion_start() -> np.ndarray:
    x = 0.5 * np.arange(256)
    infected = 20 * np.exp(-np.add.outer((x - 64) ** 2, (x - 64) ** 2) / 8)
    return np.array([100 - infected, infected])


def _invasion(beta: float) -> np.ndarray:
    """The grid's own equations. The front never meets the boundary, where the tools differ."""
    from scipy.integrate import solve_ivp
    from scipy.ndimage import laplace

    def rates(t, y):
        S, I = y.reshape(2, 256, 256)
        new = beta * S * I / (S + I)
        return np.ravel([20 - new - 0.2 * (S - I) + 4 * laplace(S), new - 0.4 * I + 4 * laplace(I)])

    start, span = invasion_start().ravel(), (0, INVASION_END)
    return solve_ivp(rates, span, start, t_eval=span, rtol=1e-7, atol=1e-12).y[:, -1]


def truth(problem: str, count: int) -> np.ndarray:
    solve = {"seir": _seir, "delayed": _delayed, "invasion": _invasion}[problem]
    return np.array([solve(beta) for beta in betas(problem, count)])


POPULATION = {"seir": 1000, "delayed": 1900, "invasion": 100}
