"""Where R0 passes one, and which way the endemic branch leaves from there."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction import elasticities, infects, next_generation, r0
from nsfdcli.dynamics.steady import steady
from nsfdcli.models.evaluate import Array, Values
from nsfdcli.models.flows import net_rates
from nsfdcli.models.model import Model, parameter


@dataclass(frozen=True)
class Threshold:
    parameter: str | None  # None where all new infections were scaled together
    value: float
    direction: str | None


def direction(model: Model, state: Array, values: Values) -> str | None:
    """At R0 = 1, the sign of the centre-manifold coefficient a; b is positive along R0.

    None where a vanishes, or where no endemic branch leaves, as in an epidemic without births.
    """
    system, infected, healthy = steady(model), model.infected, disease_free(model).healthy
    slopes, scales = system.jacobian(state, values), system.scales(state)
    roots, vectors = np.linalg.eig(slopes[np.ix_(infected, infected)])
    right = np.zeros(model.size)
    right[infected] = np.abs(vectors[:, np.abs(roots).argmin()])
    roots, vectors = np.linalg.eig(slopes[np.ix_(infected, infected)].T)
    left = np.abs(vectors[:, np.abs(roots).argmin()])
    rows = np.delete(slopes, infected, axis=0)
    rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300)
    right[healthy] = np.linalg.lstsq(rows[:, healthy], -rows @ right, rcond=1e-13)[0]
    if np.abs(rows @ right).max(initial=0) > 1e-7 * np.abs(right).max():
        return None
    nudge = 1e-7 * right / np.abs(right / scales).max()
    terms = left[:, None] * (system.jacobian(state + nudge, values) - slopes)[infected] * nudge
    if not abs(terms.sum()) > 1e-6 * np.abs(terms).sum():
        return None
    return "backward" if terms.sum() > 0 else "forward"


def crossing(model: Model, values: Values, name: str) -> float | None:
    """The value of a parameter, nearest to its present one, at which R0 is one."""
    present, generation = float(values[parameter(name)]), next_generation(model)
    grid = (present or 1.0) * np.geomspace(1e-6, 1e6, 121)
    for _ in range(10):
        with np.errstate(all="ignore"):
            excess = generation({**values, parameter(name): grid}) - 1
        crossed = np.flatnonzero(excess[:-1] * excess[1:] <= 0)
        if not len(crossed):
            return None
        at = crossed[np.abs(crossed - len(grid) / 2).argmin()]
        if abs(grid[at + 1] - grid[at]) <= 1e-14 * abs(grid[at]):
            break
        grid = np.linspace(grid[at], grid[at + 1], 65)
    return float(grid[at]) if abs(excess[at]) < 1e-8 else None


def transmission_parameters(model: Model, values: Values) -> list[str]:
    """Those that raise R0, most plainly first: they change neither V nor the disease-free state."""
    generation, free = next_generation(model), disease_free(model)

    def rank(name: str, elasticity: float) -> tuple[bool, float, bool]:
        changed = {**values, parameter(name): 1.01 * values[parameter(name)]}
        same = np.allclose(free(changed), free(values), rtol=1e-9, atol=0) and np.allclose(
            generation.matrices(changed)[1], generation.matrices(values)[1], rtol=1e-9, atol=1e-14
        )
        return not same, -round(elasticity, 6), not name.startswith(("beta", "β"))

    raising = {name: e for name, e in elasticities(model, values).items() if e > 1e-6}
    strongest = sorted(raising, key=raising.__getitem__)[-12:]
    return sorted(strongest, key=lambda name: rank(name, raising[name]))


def threshold(model: Model, values: Values, preferred: str | None = None) -> Threshold | None:
    present = r0(model, values)
    if present is None:
        return None
    for name in [*filter(None, [preferred]), *transmission_parameters(model, values)[:3]]:
        if (value := crossing(model, values, name)) is not None:
            critical = {**values, parameter(name): value}
            return Threshold(name, value, direction(model, disease_free(model)(critical), critical))
    if not present:
        return None
    flows = [replace(f, rate=f.rate / present) if infects(model, f) else f for f in model.flows]
    scaled = replace(model, flows=flows, rates=net_rates(flows, model.states))
    return Threshold(None, 1 / present, direction(scaled, disease_free(scaled)(values), values))
