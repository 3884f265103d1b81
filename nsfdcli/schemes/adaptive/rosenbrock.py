"""Steinebach's Rodas5P (2023): a linearly implicit, L-stable pair of orders 5 and 4.

With J the Jacobian at the start of the step, stage s solves

    (1 / (gamma h) - J) k[s] = f(t + c[s] h, x + sum of A[s, j] k[j])
                               + sum of C[s, j] k[j] / h + d[s] h df/dt.

The new state is the last stage's plus its k, which is also the estimate of the error.
"""

import math
from collections.abc import Sequence

from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import along, jacobian
from nsfdcli.formulas.expr import ONE, ZERO, Expr, H, T, apply, combine, total, where
from nsfdcli.formulas.past import pasts
from nsfdcli.schemes.adaptive import positivity, tolerance
from nsfdcli.schemes.adaptive.attempt import Attempt, Bend, Solves, curve_of
from nsfdcli.schemes.step import State, fresh_symbols
from nsfdcli.schemes.system import System

_GAMMA = 0.21193756319429014
_TIMES = (
    0,
    0.6358126895828704,
    0.4095798393397535,
    0.9769306725060716,
    0.4288403609558664,
    1,
    1,
    1,
)
_D = (
    _GAMMA,
    -0.42387512638858027,
    -0.3384627126235924,
    1.8046452872882734,
    2.325825639765069,
    0,
    0,
    0,
)
# fmt: off
_SIXTH = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
          0.030198172008377946)
_A = (
    (),
    (3,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _SIXTH,
    (*_SIXTH, 1),
    (*_SIXTH, 1, 1),
)
_C = (
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
)
# The weights of the stages in a, b and c of the dense output.
_BENDS = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)
# fmt: on
# The slope at the first of five even points across a step, times the step; exact for a quartic.
_FIRST_SLOPE = {0: -25 / 3, 1 / 4: 16, 1 / 2: -12, 3 / 4: 16 / 3, 1: -1}


def _mixed(weights: Sequence[float], solutions: list[State], at: int) -> Expr:
    return total(weight * k[at] for weight, k in zip(weights, solutions, strict=True))


def _finite(slope: Expr) -> Expr:
    """A root has no slope at zero. Any value will do there, since the defect checks the step."""
    return where(apply("abs", slope) < math.inf, slope, 0) if slope.args else slope


def _derivatives(system: System) -> tuple[list[list[Expr]], State]:
    """Of the rates, by the state and by time. A delayed value is one more function of time."""
    rates, in_time, at_once = system.rates(0, system.x), {T: ONE}, {}
    for past in pasts(system.model.formulas):
        if past.value.delay is not None:
            probes = {c: system.at(c, system.x, [past])[0] for c in _FIRST_SLOPE}
            in_time[probes[0]] = total(w * probes[c] for c, w in _FIRST_SLOPE.items()) / H
            at_once[probes[0]] = where(past.value.delay <= 0, past.value.state, probes[0])
    return jacobian(expr.substitute(rates, at_once), system.x), along(rates, in_time)


def _defect(system: System, trial: State, bends: list[Bend], rooted: set[int]) -> State:
    """By how much the dense output misses the equations in the middle of the step.

    The last stage puts a fast variable right at the end of any step, however long. So its estimate
    alone would pass steps within which the dense output is wrong.
    """
    ends = list(zip(system.x, trial, bends, strict=True))
    middle = [bend.value(old, new, 1 / 2) for old, new, bend in ends]
    slopes = [(new - old + (bend.b + bend.c) / 4) / H for old, new, bend in ends]
    curve = curve_of(system.x, trial, bends)
    rates = system.rates(1 / 2, positivity.clipped(middle, rooted), curve)
    return [rate - slope for rate, slope in zip(rates, slopes, strict=True)]


def attempt(system: System) -> Attempt:
    size, rooted = len(system.x), positivity.rooted(system)
    by_state, by_time = _derivatives(system)
    diagonal = {(at, at): 1 / (_GAMMA * H) - _finite(by_state[at][at]) for at in range(size)}
    entries = ((i, j, slope) for i, row in enumerate(by_state) for j, slope in enumerate(row))
    matrix = {(i, j): -_finite(slope) for i, j, slope in entries if slope is not ZERO} | diagonal
    names = fresh_symbols("df/dt", size)
    stored = {n: H * _finite(f) for n, f in zip(names, by_time, strict=True) if f is not ZERO}
    drift = [name if name in stored else ZERO for name in names]

    states, solutions, sides = list[State](), list[State](), list[State]()
    for count, (c, d, a, g) in enumerate(zip(_TIMES, _D, _A, _C, strict=True)):
        states.append([x + _mixed(a, solutions, at) for at, x in enumerate(system.x)])
        rates = system.rates(c, positivity.clipped(states[-1], rooted))
        sides.append(
            [rates[at] + (1 / H) * _mixed(g, solutions, at) + d * drift[at] for at in range(size)]
        )
        solutions.append(fresh_symbols(f"k{count}", size))
    trial = [value + k for value, k in zip(states[-1], solutions[-1], strict=True)]
    bends = [Bend(*(_mixed(row, solutions, at) for row in _BENDS)) for at in range(size)]
    # One more solve turns the defect into the error that it causes.
    within = fresh_symbols("within", size)
    stages = [*zip(solutions, sides, strict=True), (within, _defect(system, trial, bends, rooted))]

    # Round-off in the solves grows with h J, so the totals are those from before the step.
    result = positivity.restored(system, trial, like=system.x)
    parts = zip(solutions[-1], within, positivity.overdrafts(system, trial), strict=True)
    estimates = [apply("abs", end) + apply("abs", middle) + below for end, middle, below in parts]
    fastest = combine("max", [apply("abs", _finite(by_state[at][at])) for at in range(size)])
    error = tolerance.largest_error(estimates, result, tolerance.allowed(system, result))
    return Attempt(
        next=result,
        error=error,
        growth=tolerance.growth(error, order=5),
        bends=dict(enumerate(bends)),
        stiffness=H * fastest,
        drains=positivity.drains(system, [*states[1:], trial]),
        solves=Solves(matrix=matrix, stored=stored, stages=stages),
    )
