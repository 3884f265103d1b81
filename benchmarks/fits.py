"""How reading grows with a file, and how often a fit's intervals hold the truth."""

import tempfile
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.measure import SCRATCH, best, report
from nsfdcli.spec.load import load
from nsfdcli.spec.overrides import Overrides
from nsfdcli.spec.studies import FitSpec
from nsfdcli.studies.fit.observations import observations
from nsfdcli.studies.fit.study import fit

EPIDEMICS = 200
TRUTH = {"beta": 0.5, "gamma": 0.25, "R0": 2.0}
DAYS = np.arange(0, 61, 2)
SPEC = """
model:
  compartments: [S, I]
  infected: [I]
  flows: [S -> I: beta * S * I / 5000, I ->: gamma * I]
  accumulate: {cases: beta * S * I / 5000}
parameters: {beta: 0.6, gamma: 0.3}
initial: {S: 4990, I: 10}
time: {end: 60, step: 0.25}
scheme: positive-rk4
fit:
  data: data.csv
  time: day
  observe: {new: change(cases)}
  estimate: {beta: [0.05, 3], gamma: [0.02, 2]}
  starts: 1
"""


def reading() -> None:
    section = FitSpec(data="rows.csv", time="when", observe={"n": "I"}, estimate={"a": [0, 1]})
    times = []
    for rows in (70_000, 700_000):  # the second is near the limit of 20 MB
        moments = (datetime(2000, 1, 1) + timedelta(hours=at) for at in range(rows))
        lines = (f"{moment:%Y-%m-%d %H:%M},x,{at % 9973}.5\n" for at, moment in enumerate(moments))
        (SCRATCH / "rows.csv").write_text("when,place,n\n" + "".join(lines))
        times.append(best(partial(observations, section, SCRATCH, 0), 2))
    report("Reading 700,000 dated rows over reading 70,000", times[1] / times[0], "times", most=13)
    report("Reading those 700,000 rows", times[1], "s")


def _true_counts() -> np.ndarray:
    def rates(t: float, y: np.ndarray) -> list[float]:
        new = TRUTH["beta"] * y[0] * y[1] / 5000
        return [-new, new - TRUTH["gamma"] * y[1]]

    return -np.diff(solve_ivp(rates, (0, 60), [4990, 10], t_eval=DAYS, rtol=1e-11, atol=1e-9).y[0])


def _one_epidemic(folder: Path, loss: str, means: np.ndarray) -> list[float]:
    found = []
    for method in ("curvature", "profile"):
        settings = Overrides([f"fit.loss={loss}", f"fit.intervals={method}"])
        study = fit(load(folder / "spec.yaml", settings), folder / "out")
        found += [low <= TRUTH[name] <= high for name, (low, high) in study.intervals.items()]
    [curve] = study.curves
    warned = any(caution.code == "poor-fit" for caution in study.cautions)
    return [*found, np.mean((curve.low <= means) & (means <= curve.high)), warned]


def coverage() -> None:
    folder, means = Path(tempfile.mkdtemp(dir=SCRATCH)), _true_counts()
    (folder / "spec.yaml").write_text(SPEC)
    random = np.random.default_rng(0)
    noises = {
        "squares": lambda: random.normal(means, 15),
        "poisson": lambda: random.poisson(means),
        "negative-binomial": lambda: random.negative_binomial(10, 10 / (10 + means)),
    }
    print("\n| Loss | Curvature: β, γ, R0 | Profile: β, γ, R0 | Band | `poor-fit` |")
    print("|---|---|---|---|---|")
    for loss, noise in noises.items():
        results = []
        for _ in range(EPIDEMICS):
            rows = "".join(f"{day},{new}\n" for day, new in zip(DAYS[1:], noise(), strict=True))
            (folder / "data.csv").write_text("day,new\n" + rows)
            results.append(_one_epidemic(folder, loss, means))
        shares = [f"{100 * share:.1f}" for share in np.mean(results, axis=0)]
        cells = [f"`{loss}`", ", ".join(shares[:3]), ", ".join(shares[3:6]), *shares[6:]]
        print(f"| {' | '.join(cells)} |", flush=True)
