"""The orders of a model's Caputo derivatives."""

from nsfdcli.formulas.evaluate import Values, evaluate
from nsfdcli.formulas.expr import ONE, Expr
from nsfdcli.models.model import Model
from nsfdcli.models.names import VARYING, Names, index_of
from nsfdcli.spec.errors import SpecError

KEY = ("fractional",)


def orders_of(names: Names, variables: list[Expr]) -> dict[Expr, Expr]:
    """By compartment and accumulator. Those that a mapping leaves out have order 1."""
    given = names.spec.fractional
    if given is None:
        return {}
    found, known = dict.fromkeys(variables, ONE), [x.value for x in variables]
    entries = given if isinstance(given, dict) else dict.fromkeys(known, given)
    for name, formula in entries.items():
        key = (*KEY, name) if isinstance(given, dict) else KEY
        x, order = variables[index_of(key, name, known)], names.scope.compile(key, formula, VARYING)
        if {*order.axes} - {*x.axes}:
            cause = f"this order differs by {order.axes[0].name}, and '{name}' does not"
            raise SpecError(key, cause, "Give each compartment its order in a mapping.")
        found[x] = order
    return found


def check_orders(model: Model, values: Values) -> None:
    for order in evaluate([*dict.fromkeys(model.orders.values())], values):
        if not 0 < order <= 1:
            raise SpecError(KEY, f"the order is {order:g}", "It must be above 0, and at most 1.")
