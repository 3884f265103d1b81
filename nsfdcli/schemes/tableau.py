"""Explicit Runge-Kutta steps from their coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.formulas.expr import Expr, total
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import System


@dataclass(frozen=True)
class Tableau:
    """Each row is whole weights and their divisor. The last row gives the new state.

    A row's state is x + phi / divisor * (the sum of weight[j] k[j]), where k[j] are the slopes in
    the states before it.
    """

    rows: Sequence[tuple[Sequence[int], int]]

    def step(self, system: System, phi: Expr, last: str = "n+1") -> State:
        state, c = system.x, 0.0
        slopes: list[State] = []
        for count, (weights, divisor) in enumerate(self.rows, start=1):
            named = zip(system.names, system.rates(c, state), strict=True)
            slopes.append([system.let(f"{name}'", rate, f"({count})") for name, rate in named])
            state = [
                x + phi / divisor * total(w * k for w, k in zip(weights, ks, strict=True))
                for x, *ks in zip(system.x, *slopes, strict=True)
            ]
            system.stage(last if count == len(self.rows) else f"({count + 1})", state)
            c = sum(weights) / divisor
        return state


EULER = Tableau([([1], 1)])
HEUN = Tableau([([1], 1), ([1, 1], 2)])
KUTTA3 = Tableau([([1], 2), ([-1, 2], 1), ([1, 4, 1], 6)])
RK4 = Tableau([([1], 2), ([0, 1], 2), ([0, 0, 1], 1), ([1, 2, 2, 1], 6)])
