"""How a model starts: its initial values, and its history before them."""

import math
from collections.abc import Sequence

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Values, evaluate
from nsfdcli.formulas.expr import DYNAMIC, Expr, T, number, substitute
from nsfdcli.formulas.past import negative_delay, pasts
from nsfdcli.formulas.settings import at_start
from nsfdcli.models.integrals import Integral
from nsfdcli.models.model import Model
from nsfdcli.models.names import Names
from nsfdcli.models.space import Space
from nsfdcli.spec.errors import Key, SpecError

_HISTORY_SAMPLES = 501  # the times at which a history is checked


def _written_out(key: Key, states: Sequence[Expr], initial: list[Expr]) -> list[Expr]:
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
    found = evaluate([*formulas.values()], values).reshape(-1, len(formulas) or 1)
    for state, *ends in zip(
        formulas, found.min(0, initial=np.inf), found.max(0, initial=0), strict=False
    ):
        for value in ends:
            if not math.isfinite(value) or (value < 0 and not signed):
                remedy = "Give zero or more, or declare the model 'signed: true'."
                if key[-1] == "diffusion":
                    remedy = "Give zero or more."
                raise SpecError((*key, state.value), f"the value {value:g} is not allowed", remedy)


def initial_values(
    names: Names, history: dict[Expr, Expr], integrals: list[Integral], space: Space | None
) -> list[Expr] | None:
    own = names.spec.initial is not None
    key: Key = ("initial",) if own else ("model", "initial")
    formulas = names.spec.initial if own else names.model.initial
    if formulas is None and not (history or integrals):
        return None
    initial = names.by_compartment(key, formulas or {}, expr.PAST)
    if not own:
        initial = [history.get(x, value) for x, value in zip(names.states, initial, strict=True)]
    if integrals:
        if formulas is not None or any(name.startswith("initial.") for name in names.varied):
            cause = "an integral equation starts at the value of its forcing"
            raise SpecError(key, cause, "Remove 'initial', and change the forcing.")
        key, initial = ("model", "integrals"), [part.forcing for part in integrals]
    initial = substitute(at_start(initial), {T: number(names.origin)})
    nominal = _written_out(key, names.states, initial)
    each = enumerate(zip(initial, nominal, strict=True))
    initial = [names.varied_start(key, at, *formulas) for at, formulas in each]
    initial = _written_out(key, names.states, initial)
    here = {**names.parameters, **(space.coordinates() if space else {})}
    starts = names.written(dict(zip(names.states, initial, strict=True)))
    check(key, starts, here, names.model.signed)
    return initial


def check_past(names: Names, model: Model) -> None:
    lengths = evaluate(model.delays, names.parameters)
    for delay, length in zip(model.delays, lengths, strict=True):
        if not length >= 0:
            key = ("model",) if delay.args else ("parameters", str(delay.value))
            raise negative_delay(key, length)
        if delay.op == "symbol" and model.ranges[delay][0] < 0:
            raise negative_delay((), model.ranges[delay][0])
    if model.history:
        if not pasts([*model.all_formulas, *model.definitions.values()]) and not names.spec.record:
            raise SpecError(("history",), "the model has no delay", "Give 'initial' instead.")
        earliest = names.origin - max(lengths, default=0)
        times = np.linspace(earliest, names.origin, _HISTORY_SAMPLES)
        check(("history",), model.history, {**names.parameters, T: times}, model.signed)
