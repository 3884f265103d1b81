"""Values from the past: delayed ones, and those held since the latest switching time."""

from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import derivatives
from nsfdcli.formulas.expr import ONE, ZERO, Expr, T, apply, substitute, symbol
from nsfdcli.formulas.tables import lookup_of, with_conditions
from nsfdcli.spec.errors import Key, SpecError

SWITCH = symbol("switch(t)", expr.TIME)


@dataclass(frozen=True)
class Past:
    """The value of a symbol of the kind PAST."""

    state: Expr
    delay: Expr | None  # None for a held value
    daily: bool = False  # held since floor(t), whatever time.switches says


def pasts(formulas: list[Expr]) -> list[Expr]:
    return expr.symbols(formulas, expr.PAST)


def delays(formulas: list[Expr]) -> list[Expr]:
    return list(dict.fromkeys(p.value.delay for p in pasts(formulas) if p.value.delay))


def earlier(key: Key, name: str, value: Expr, when: Expr) -> Expr:
    """`value`, a compartment or a named formula, at the time `when`."""
    if when is T:
        return value
    if lookup_of(value) and not when.kinds & expr.TIME:
        remedy = f"Give it a time, as in {name}(t - 7). To multiply, write {name} * (...)"
        raise SpecError(key, f"the table '{name}' is a function of time alone", remedy)
    if not when.kinds & expr.TIME or not value.kinds & (expr.DYNAMIC | expr.TIME):
        raise SpecError(key, f"'{name}' is not a function", f"To multiply, write {name} * (...)")
    if not value.kinds & (expr.DYNAMIC | expr.SETTING):
        return with_conditions(key, substitute([value], {T: when})[0])
    if value.kinds & expr.PAST:
        cause = f"'{name}' holds a past value already"
        raise SpecError(key, cause, "Write it out, with the two delays added up.")
    delay = None
    if when not in (SWITCH, apply("floor", T)):
        if when.kinds & (expr.DYNAMIC | expr.SETTING):
            what = "the state" if when.kinds & expr.DYNAMIC else "a parameter that an event sets"
            cause = f"the delay of '{name}' depends on {what}"
            raise SpecError(key, cause, "Only constant delays are supported.")
        varies = any(
            node.kinds & expr.TIME and node.op not in ("+", "-", "symbol")
            for node in expr.nodes([when])
        )
        if varies or when.kinds & expr.SPACE or derivatives([when], T)[0] is not ONE:
            remedy = f"Write {name}(t - tau), or {name}(switch(t)) with time.switches."
            raise SpecError(key, f"the delay of '{name}' is not constant", remedy)
        delay = -substitute([when], {T: ZERO})[0]
        if delay.op == "number" and delay.value < 0:
            raise negative_delay(key, delay.value)
    states = expr.symbols([value], expr.STATE | expr.SETTING)
    if when.axes and any(node.op in expr.ALONG_AXIS for node in expr.nodes([value])):
        cause = f"the delay differs by group, and '{name}' joins groups"
        label = when.axes[0].labels[0]
        remedy = (
            f"Give each group a flow, as in E[{label}] -> I[{label}]: {name}(t - tau[{label}])."
        )
        raise SpecError(key, cause, remedy)
    moved = {
        x: symbol(Past(x, delay, when.op == "floor"), expr.PAST, expr.joined(x.axes, when.axes))
        for x in states
    }
    return substitute([value], moved | {T: when})[0]


def negative_delay(key: Key, value: float) -> SpecError:
    return SpecError(key, f"the delay is negative ({value:g})", "A delay must be zero or more.")
