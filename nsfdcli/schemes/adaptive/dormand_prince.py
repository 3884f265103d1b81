"""The explicit 5(4) pair of Dormand and Prince (1980), with Shampine's dense output (1986)."""

from nsfdcli.formulas.expr import Expr, H, apply, combine, total
from nsfdcli.formulas.groups.arrays import largest
from nsfdcli.schemes.adaptive import positivity, tolerance
from nsfdcli.schemes.adaptive.attempt import Attempt, Bend, curve_of
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import System
from nsfdcli.schemes.tableau import Tableau

TABLEAU = Tableau(
    [
        ([1], 5),
        ([3, 9], 40),
        ([44, -168, 160], 45),
        ([19372, -76080, 64448, -1908], 6561),
        ([477901, -1806240, 1495424, 46746, -45927], 167904),
        ([12985, 0, 64000, 92750, -45927, 18656], 142464),
    ]
)
# Weights of the seven slopes, of which the last is at the new state. These give the difference
# between the two orders,
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
# and these the multiple of u^2 (1 - u)^2 that raises Hermite's cubic to order 4.
_QUARTIC = (
    -12715105075 / 11282082432,
    0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)
# The weight of an error that stays in the result. The pair's own estimate is that of the lower
# order, and so is about this many times the error that stays.
_LINE = 100


def _rise(weights: list[float] | tuple[float, ...], slopes: tuple[Expr, ...]) -> Expr:
    return H * total(weight * slope for weight, slope in zip(weights, slopes, strict=True))


def _bend(slopes: tuple[Expr, ...]) -> Bend:
    weights, divisor = TABLEAU.rows[-1]
    change = _rise([weight / divisor for weight in weights], slopes[:-1])
    early, late, quartic = H * slopes[0] - change, change - H * slopes[-1], _rise(_QUARTIC, slopes)
    return Bend(early, late - early + quartic, -quartic)


def _stiffness(stages: list[State], slopes: list[State], limits: list[Expr]) -> Expr:
    """The last two stages are at one time, so their difference shows the fastest rate."""
    scales = [1 / limit for limit in limits]

    def gap(pair: list[State]) -> Expr:
        each = zip(*pair, scales, strict=True)
        return largest(combine("max", [apply("abs", a - b) * scale for a, b, scale in each]))

    return H * apply("share", gap(slopes[-2:]), gap(stages[-2:]))


def attempt(system: System) -> Attempt:
    rooted = positivity.rooted(system)
    stages, slopes = list[State](), [system.rates(0, system.x)]
    for weights, divisor in TABLEAU.rows:
        shares = [weight / divisor for weight in weights]
        each = zip(system.x, zip(*slopes, strict=True), strict=True)
        stages.append([x + _rise(shares, own) for x, own in each])
        slopes.append(system.rates(sum(weights) / divisor, positivity.clipped(stages[-1], rooted)))
    trial, by_variable = stages[-1], list(zip(*slopes, strict=True))
    result = positivity.restored(system, trial, like=trial)
    each_overdraft = zip(by_variable, positivity.overdrafts(system, trial), strict=True)
    estimates = [apply("abs", _rise(_ERROR, own)) + overdraft for own, overdraft in each_overdraft]
    bends = [*map(_bend, by_variable)]
    if system.model.delays:
        # In a step past a delay, the stages read a straight line. The two orders share that error.
        curve = curve_of(system.x, trial, bends)
        on_curve = system.rates(1, positivity.clipped(trial, rooted), curve)
        gaps = zip(estimates, on_curve, slopes[-1], strict=True)
        estimates = [e if a is b else e + _LINE * H * apply("abs", a - b) for e, a, b in gaps]
    limits = tolerance.allowed(system, result)
    error = tolerance.largest_error(estimates, result, limits)
    return Attempt(
        next=result,
        error=error,
        growth=tolerance.growth(error, order=5),
        bends=dict(enumerate(bends)),
        stiffness=_stiffness(stages, slopes, limits),
        drains=positivity.drains(system, stages),
    )
