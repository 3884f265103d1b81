"""The disease-free state as formulas of the parameters."""

from typing import Any

import numpy as np
import sympy

from nsfdcli.dynamics.blocks import reach
from nsfdcli.dynamics.conservation import independent
from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction.symbolic import GiveUp, Translator
from nsfdcli.formulas.calculus import jacobian
from nsfdcli.formulas.evaluate import MatrixEvaluator, Values
from nsfdcli.formulas.expr import ZERO, Expr, substitute
from nsfdcli.models.model import Model

_STEADY = 1e-12  # a population whose rate per head is below this does not change
_AGREES = 1e-8  # of the largest compartment; how far a solution may be from the known values


def empty_states(model: Model, point: Values) -> dict[Expr, Expr]:
    """Zero for each compartment that is empty at `point`, and not just because a rate is zero."""
    free = disease_free(model)
    empty = {x: ZERO for x in model.states if point[x] == 0}
    while True:
        rates = substitute([free.rates[at] for at in free.healthy], empty)
        pairs = zip(free.unknowns, rates, strict=True)
        filled = [x for x, rate in pairs if rate is not ZERO and x in empty]
        if not filled:
            return empty
        empty = {x: ZERO for x in empty if x not in filled}


def _equations(model: Model, translate: Translator, empty: dict[Expr, Expr]) -> list[Any]:
    """As many as there are occupied compartments: their rates, and the totals that those leave."""
    free = disease_free(model)
    unknowns = [x for x in free.unknowns if x not in empty]
    equations = substitute([*(free.rates[at] for at in free.healthy), *free.totals], empty)
    slopes = MatrixEvaluator(jacobian(equations, unknowns))(translate.point)
    # The totals come first, since rates that they make dependent differ by round-off alone.
    order = [*range(len(free.healthy), len(equations)), *range(len(free.healthy))]
    slopes = np.nan_to_num(slopes[order]) * [translate.point[x] or 1.0 for x in unknowns]
    moving = [at for at, each in enumerate(order) if sympy.expand(translate([equations[each]])[0])]
    chosen = independent(slopes[moving], np.zeros((0, len(unknowns))))[: len(unknowns)]
    return translate([equations[order[moving[at]]] for at in chosen])


def _growth_equations(model: Model, translate: Translator, empty: dict[Expr, Expr]) -> list[Any]:
    """In a population that grows or shrinks for ever, every compartment does so at one rate."""
    free, found = disease_free(model), []
    for group in free.populations:
        members = [free.healthy[i] for i in group if free.unknowns[i] not in empty]
        states = translate([model.states[at] for at in members])
        rates = translate(substitute([free.rates[at] for at in members], empty))
        if not members:
            continue
        size = translate.value(sum(states)).real
        if abs(translate.value(sum(rates))) <= _STEADY * size:
            found += rates
            continue
        growth = sympy.cancel(sum(rates) / sum(states))
        found += [rate - growth * x for rate, x in zip(rates[1:], states[1:], strict=True)]
        found.append(sum(states) - sympy.Rational(f"{size:.12g}"))
    return found


def _solve(equations: list[Any], unknowns: list[Any], translate: Translator) -> dict[Any, Any]:
    """The solution that has the known values."""
    slack = _AGREES * max(abs(translate.value(x)) for x in unknowns)
    if all(not sympy.diff(e, x).free_symbols & {*unknowns} for e in equations for x in unknowns):
        linear = sympy.linsolve(equations, unknowns)
        solutions = [dict(zip(unknowns, each, strict=True)) for each in linear]
    else:
        solutions = sympy.solve(equations, unknowns, dict=True, simplify=False, check=False)
    for found in solutions:
        whole = len(found) == len(unknowns) and not any(v.has(*unknowns) for v in found.values())
        if whole and all(abs(translate.value(v - x)) <= slack for x, v in found.items()):
            return found
    raise GiveUp


def healthy_state(
    model: Model, translate: Translator, needed: set[Any], is_limit: bool
) -> dict[Any, Any]:
    """Formulas for the compartments in `needed`, and for those that they depend on."""
    empty = empty_states(model, translate.point)
    if model.disease_free:
        return dict(zip(translate(model.states), translate(model.disease_free), strict=True))
    unknowns = translate([x for x in model.states if x not in empty])
    if not needed & {*unknowns}:
        return {}
    if is_limit:
        equations = _growth_equations(model, translate, empty)
    else:
        equations = _equations(model, translate, empty)
    uses = np.array([[equation.has(x) for x in unknowns] for equation in equations], int)
    found: dict[Any, Any] = {}
    for x, linked in zip(unknowns, reach(uses.T @ uses), strict=True):
        if x in needed and x not in found:
            own = [equation for equation, row in zip(equations, uses, strict=True) if row @ linked]
            together = [y for y, on in zip(unknowns, linked, strict=True) if on]
            found |= _solve(own, together, translate)
    return found
