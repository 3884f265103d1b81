"""SEIR with `groups`: many ages, a sweep, and up to a thousand places."""

import json
import sys
from functools import partial

import numpy as np

from benchmarks.ages import ONSET, RECOVERY, contacts
from benchmarks.measure import SCRATCH, in_turn, nsfd, process, report
from benchmarks.peers.ours import ensemble_solver

AGES, MEMBERS, STEPS = 18, 1000, 300


def _travel(places: int, links: int) -> str:
    """A file of entries: from each place to its next few, round a ring."""
    path = SCRATCH / f"travel-{places}-{links}.csv"
    rows = (
        f"{a},{(a + k) % places},{0.01 / links}" for a in range(places) for k in range(1, links + 1)
    )
    path.write_text("from,to,rate\n" + "\n".join(rows))
    return str(path)


def spec(ages: int, places: int = 0, links: int = 0) -> str:
    path = SCRATCH / f"contacts-{ages}.csv"
    np.savetxt(path, contacts(ages) / ages, delimiter=",")
    text = f"""
model:
  groups: {{age: {ages}{f", place: {places}" * bool(places)}}}
  compartments: [S, E, I, R]
  infected: [E, I]
  flows:
    - S -> E: beta * S * (C @ I) / 1000
    - E -> I: {ONSET} * E
    - I -> R: {RECOVERY} * I
  moves: [{"{along: place, rate: M}" * bool(places)}]
initial: {{S: 999, I: 1}}
parameters:
  beta: 0.8
  C: {{age: {path}}}
"""
    return text + f"  M: {{place: {_travel(places, links)}}}\n" if places else text


def commands() -> None:
    text = spec(85) + "time: {end: 300}"
    importing = process([sys.executable, "-c", "import scipy.integrate"], 5).seconds
    first = min(nsfd("run", text, "--no-plot", cold=True).seconds for _ in range(3))
    work = "A first `run --no-plot` with 85 ages, over importing `scipy.integrate`"
    report(work, first / importing, "times", most=4)
    report("`analyze` with 85 ages", nsfd("analyze", text).seconds, "s", most=10)


def _numpy(betas: np.ndarray) -> np.ndarray:
    mixing = contacts(AGES) / AGES / 1000

    def rates(y: np.ndarray) -> np.ndarray:
        S, E, I, _ = y
        new, ill, cured = betas * S * (mixing @ I), ONSET * E, RECOVERY * I
        return np.stack([-new, new - ill, ill - cured, cured])

    y = np.multiply.outer([999.0, 0, 1, 0], np.ones((AGES, len(betas))))
    for _ in range(STEPS):  # rk4, with h = 1
        k1 = rates(y)
        k2 = rates(y + k1 / 2)
        k3 = rates(y + k2 / 2)
        y = y + (k1 + 2 * (k2 + k3) + rates(y + k3)) / 6
    return y[3].sum(axis=0)


def sweep() -> None:
    betas = np.linspace(0.4, 1.2, MEMBERS)
    text = spec(AGES) + f"time: {{end: {STEPS}, step: 1}}\nscheme: positive-rk4\n"
    vary = f"{{beta: {{from: 0.4, to: 1.2, count: {MEMBERS}}}}}"
    ours = ensemble_solver(text + f"sweep: {{vary: {vary}, outputs: [final(R)]}}")
    assert np.allclose(ours(betas)[:, 0], _numpy(betas), rtol=1e-10)
    own, other = in_turn([partial(solve, betas) for solve in (ours, _numpy)], 7)
    report("1,000 members with 18 ages in `groups`, against NumPy", other / own, "times", 3)


def places() -> None:
    """The cost of 1,000 steps is the difference between two runs."""
    for count, links in ((10, 4), (100, 4), (1000, 4), (1000, 40)):
        text, runs = spec(AGES, count, links), []
        for end in (100, 1100):
            clock = f"time: {{end: {end}, step: 1, save_every: {end / 10}}}\nscheme: rk4"
            runs.append(nsfd("run", text + clock, "--no-plot"))
        short, long = (json.loads(run.output)["seconds"]["solve"] for run in runs)
        couplings = count * AGES * (AGES + 4 * links)
        whole = nsfd("run", text + "time: {end: 300, save_every: 10}", "--no-plot", cold=True)
        work = f"{count:,} places with {links} links each, {couplings:,} couplings"
        report(f"{work}: a step, for each coupling", 1e6 * (long - short) / couplings, "ns")
        report("A first `run` of that", whole.seconds, "s")
        report("Its memory", whole.megabytes, "MB")
