"""SEIR in age groups with a full contact matrix, written out compartment by compartment."""

import json
from functools import partial

import numpy as np

from benchmarks.measure import in_turn, nsfd, report
from benchmarks.peers.ours import ensemble_solver

GROUPS, MEMBERS, STEPS = 16, 1000, 300
ONSET, RECOVERY = 0.25, 0.15


def contacts(groups: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.1, 1, (groups, groups)).round(3)


MIXING = contacts(GROUPS) / (1000 * GROUPS)
START = np.outer([999.0, 0, 1, 0], np.ones(GROUPS))


def spec(groups: int, turnover: bool = False) -> str:
    flows = []
    for i, row in enumerate(contacts(groups)):
        force = " + ".join(f"{weight}*I{j}" for j, weight in enumerate(row))
        flows += [f"S{i} -> E{i}: beta*S{i}*({force})/{1000 * groups}"]
        flows += [f"E{i} -> I{i}: {ONSET}*E{i}", f"I{i} -> R{i}: {RECOVERY}*I{i}"]
        if turnover:
            flows += [f"-> S{i}: 1", *(f"{c}{i} ->: 0.001*{c}{i}" for c in "SEIR")]

    def names(letters: str) -> str:
        return ", ".join(f"{c}{i}" for i in range(groups) for c in letters)

    start = ", ".join(f"S{i}: 999, I{i}: 1" for i in range(groups))
    return (
        f"model:\n  compartments: [{names('SEIR')}]\n  infected: [{names('EI')}]\n  flows:\n"
        + "".join(f"    - {flow}\n" for flow in flows)
        + f"parameters: {{beta: 0.8}}\ninitial: {{{start}}}\n"
    )


def _rates(xp, y, beta):
    S, E, I, _ = y
    new = beta * S * (MIXING @ I)
    return xp.stack([-new, new - ONSET * E, ONSET * E - RECOVERY * I, RECOVERY * I])


def _numpy(betas: np.ndarray) -> np.ndarray:
    y, rates = np.repeat(START[..., None], len(betas), axis=2), partial(_rates, np, beta=betas)
    for _ in range(STEPS):  # rk4, with h = 1
        k1 = rates(y)
        k2 = rates(y + k1 / 2)
        k3 = rates(y + k2 / 2)
        y = y + (k1 + 2 * (k2 + k3) + rates(y + k3)) / 6
    return y[3, 0]


def _diffrax(steps: int):
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    term = diffrax.ODETerm(lambda t, y, beta: _rates(jax.numpy, y, beta))
    options = {"dt0": STEPS / steps, "y0": START, "adjoint": diffrax.ForwardMode(), "throw": False}

    @jax.jit
    @jax.vmap
    def many(beta):
        return diffrax.diffeqsolve(term, diffrax.Tsit5(), 0, STEPS, args=beta, **options).ys[
            0, 3, 0
        ]

    return lambda betas: np.asarray(many(betas))


def sweep() -> None:
    """diffrax takes the fewest steps at which it is as accurate as rk4 at a step of 1."""
    betas = np.linspace(0.4, 1.2, MEMBERS)
    text = spec(GROUPS) + f"time: {{end: {STEPS}, step: 1}}\nscheme: positive-rk4\n"
    vary = f"{{beta: {{from: 0.4, to: 1.2, count: {MEMBERS}}}}}"
    text += f"sweep: {{vary: {vary}, outputs: [final(R0)]}}"
    ours, true = ensemble_solver(text), _diffrax(10 * STEPS)(betas)
    allowed = np.abs(ours(betas)[:, 0] - true).max()
    assert np.allclose(_numpy(betas), true, rtol=0, atol=1.01 * allowed)
    ladder = map(_diffrax, (60, 80, 100, 130, 170, 220, 300))
    peer = next(solve for solve in ladder if np.abs(solve(betas) - true).max() <= allowed)
    own, *others = in_turn([partial(solve, betas) for solve in (ours, _numpy, peer)], 7)
    work = "1,000 members with 16 ages, against the better of NumPy and diffrax"
    report(work, min(others) / own, "times", 3)
    seconds = json.loads(nsfd("sweep", text, "--no-plot", cold=True).output)["seconds"]
    report("Compiling that", seconds["compile"], "s", most=1.5)


def commands() -> None:
    done = nsfd("run", spec(GROUPS) + "time: {end: 300}", "--no-plot", cold=True)
    report("A first `run` with 16 ages", done.seconds, "s")
    for groups in (16, 50):
        done = nsfd("analyze", spec(groups, turnover=True), repeats=1)
        report(f"`analyze` with {groups} ages, or {4 * groups} compartments", done.seconds, "s")
