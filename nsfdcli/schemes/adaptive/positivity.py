"""What keeps an embedded pair's steps positive and conservative.

The true solution is never negative, so a negative value is wrong by at least its own size. That
counts as error, and as errors are relative it rejects the step. The rare one that is within the
tolerances becomes zero, and its population is scaled back to its total.
"""

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import ZERO, Expr, apply, combine, nodes, symbol, symbols, total
from nsfdcli.formulas.groups.arrays import largest, summed
from nsfdcli.schemes.adaptive.tolerance import RELATIVE, TRACE
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import System

# A compartment with a delayed outflow holds the difference of two long sums, so it keeps their
# errors when it empties. It may be overdrawn by this many tolerances of the most that it has held.
_LEFT_OVER = 10


def highest(system: System) -> dict[int, Expr]:
    """For each compartment with a delayed outflow, a symbol for the most that it has held."""
    if not system.is_positive:
        return {}
    network = system.model.network
    late = [source for (source, _), rate in network.per_head.items() if rate.kinds & expr.PAST]
    return {
        at: symbol(("highest", at), expr.STATE, system.x[at].axes)
        for at in late
        if at in network.unbounded
    }


def rooted(system: System) -> set[int]:
    """The compartments under a root or a fractional power, which no stage may leave negative."""
    if not system.is_positive:
        return set()
    bases = [node.args[0] for node in nodes(system.model.formulas) if _is_root(node)]
    inside = set(symbols(bases, expr.STATE))
    return {at for at, x in enumerate(system.model.states) if x in inside}


def _is_root(node: Expr) -> bool:
    if node.op == "^":
        return node.args[1].op != "number" or not node.args[1].value.is_integer()
    return node.op == "sqrt"


def clipped(state: State, which: set[int]) -> State:
    return [apply("max", value, 0) if at in which else value for at, value in enumerate(state)]


def restored(system: System, state: State, like: State) -> State:
    """Without negative compartments, and with each closed population's total that of `like`."""
    if not system.is_positive:
        return state
    result = clipped(state, set(range(system.model.size)))
    for group, axes in system.model.network.closed:
        # A shared compartment counts once, and a split one in each group that flows can reach.
        along = {at: [axis for axis in axes if axis in system.x[at].axes] for at in group}
        wanted, found = (total(summed(x[at], along[at]) for at in group) for x in (like, result))
        scale = apply("ratio", apply("max", wanted, 0), found)
        for at in group:
            result[at] *= scale
    return result


def overdrafts(system: System, trial: State) -> State:
    """How far below zero each compartment is, as far as that counts as error."""
    if not system.is_positive:
        return [ZERO] * len(trial)
    credit = {at: _LEFT_OVER * RELATIVE * most for at, most in highest(system).items()}
    return [
        apply("max", -value - credit.get(at, ZERO), 0) if at < system.model.size else ZERO
        for at, value in enumerate(trial)
    ]


def drains(system: System, stages: list[State]) -> Expr:
    """Whether an outflow that does not vanish with its source has all but emptied it.

    No step is then short enough to stay positive. The last of `stages` is the new state.
    """
    if not system.is_positive or not system.model.network.unbounded:
        return ZERO
    late, overdrawn, found = highest(system), overdrafts(system, stages[-1]), []
    for at in sorted(system.model.network.unbounded):
        if at in late:
            is_negative = overdrawn[at] > 0
        else:
            is_negative = combine("min", [stage[at] for stage in stages]) < 0
        found.append(apply("all", system.model.states[at] <= TRACE, is_negative))
    return largest(combine("max", found))
