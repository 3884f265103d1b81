"""How a model starts: its initial values, and its history before them."""

import math
from collections.abc import Sequence

import numpy as np

from nsfdcli.models import expr
from nsfdcli.models.evaluate import Values, evaluate
from nsfdcli.models.expr import DYNAMIC, Expr, T, substitute
from nsfdcli.spec.errors import Key, SpecError


def written_out(key: Key, states: Sequence[Expr], initial: list[Expr]) -> list[Expr]:
    """One initial value may use another, as in `S: 1000 - I`."""
    for _ in range(len(initial) + 1):
        waiting = [at for at, value in enumerate(initial) if value.kinds & expr.STATE]
        if not waiting:
            return initial
        known = {s: v for s, v in zip(states, initial, strict=True) if not v.kinds & DYNAMIC}
        initial = substitute(initial, known)
    cause = "circular definition: this value needs itself"
    raise SpecError((*key, states[waiting[0]].value), cause, "Give it a number.")


def check(key: Key, formulas: dict[Expr, Expr], values: Values, signed: bool) -> None:
    """Each state's formula must be finite and, unless the model is signed, not negative."""
    for state, formula in formulas.items():
        found = evaluate([formula], values)
        for value in found.min(), found.max():
            if not math.isfinite(value) or (value < 0 and not signed):
                remedy = (
                    "Give zero or more"
                    + ", or declare the model 'signed: true'" * (key[-1] != "diffusion")
                    + "."
                )
                raise SpecError((*key, state.value), f"the value {value:g} is not allowed", remedy)


def check_history(
    history: dict[Expr, Expr], values: Values, start: float, longest: float, signed: bool
) -> None:
    check(("history",), history, {**values, T: np.linspace(start - longest, start, 501)}, signed)
