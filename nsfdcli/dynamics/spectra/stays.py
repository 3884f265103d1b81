"""The growth rates of a model with stays, from its linearised renewal equations.

Let L be the Laplace transform of the share who are present by age, times any weight. With the
inflow f and varying outflows at v per head, a disturbance like exp(z t) changes the sum by

    L(v + z) df - f (L(v) - L(v + z)) / z dv.

Each compartment's balance closes the system, whose unknowns include the flows that end the stays.
"""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.spectra.sectors import Sector
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind
from nsfdcli.formulas.expr import ZERO
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.models.cohorts.transforms import transform_of
from nsfdcli.models.integrals import kernel_at
from nsfdcli.models.model import Model

_KEPT = 1e-9  # of its terms; a total that changes by less is kept
_APEX = 1e-9  # of the slowest rate
_FAR = 100  # times the fastest rate, for each unknown
_SMALL = 1e-9  # of the fastest rate; a slower one is taken for zero
_PER_TURN, _MOST_EVEN = 4, 200  # evenly spaced frequencies, for the echoes of a long stay
_NEGLIGIBLE_TAIL = 1e-8


class _Renewal:
    def __init__(self, model: Model) -> None:
        assert model.stays is not None
        self.model, stays = model, model.stays
        # For each unknown beside the compartments: its cohorts, what it fixes, and its kernel.
        each = [(c, c.leaving, model.states[c.at], c.presence) for c in stays.cohorts if c.leaving]
        self.ending = len(each)
        each += [(c, x, x, x.value.weight * c.presence) for c in stays.cohorts for x in c.weighted]
        self.extras = [x for _, x, _, _ in each]
        unknowns = [*model.states, *self.extras]
        self.fixed = [unknowns.index(x) for _, _, x, _ in each]
        self.kernels = [kernel for *_, kernel in each]
        inflows = [
            stays.rates[c.at] + (c.decay + c.varying) * model.states[c.at] + (c.leaving or ZERO)
            for c, *_ in each
        ]
        outflows = [c.varying for c, *_ in each]
        self.resting = Evaluator(model.at_rest([*self.extras, *inflows, *outflows]))
        self.slopes = Jacobian([*stays.rates, *inflows, *outflows], unknowns)
        self.lasting = sum(c.is_lasting for c in stays.cohorts)


_renewal = lru_cache(maxsize=8)(_Renewal)


def characteristic_roots(model: Model, state: Array, values: Values, neutral: int) -> Array | None:
    """Without the zeros. A stable state may have none where the transforms converge."""
    own, system, size = _renewal(model), steady(model), model.size
    here = system.inside(state, values)
    extras, inflows, outflows = np.split(own.resting(here), 3)
    slopes = own.slopes({**here, **bind(own.extras, extras)})
    if not np.isfinite(slopes).all():
        return None
    rates, (by_inflow, by_outflow) = slopes[:size], np.split(slopes[size:], 2)
    transforms = [transform_of(kernel_at(kernel, values)) for kernel in own.kernels]
    at_rest = np.array([each(v) for each, v in zip(transforms, outflows, strict=True)])
    laws, eye = system.laws, np.eye(slopes.shape[1])
    holds = (np.abs(laws.weights @ rates) <= _KEPT * np.abs(laws.weights) @ np.abs(rates)).all(1)
    pivots = np.array(laws.pivots, int)[holds]

    def matrix(z: Array) -> Array:
        alike = {pair: pair[0](z + pair[1]) for pair in {*zip(transforms, outflows, strict=True)}}
        sums = np.transpose([alike[pair] for pair in zip(transforms, outflows, strict=True)])
        losses = inflows * (at_rest - sums) / z[:, None]
        balances = z[:, None, None] * eye[:size] - rates
        balances[:, pivots] = laws.weights[holds] @ eye[:size]  # which divides out their zeros
        memory = eye[own.fixed] - sums[..., None] * by_inflow + losses[..., None] * by_outflow
        return np.concatenate([balances, memory], axis=1)

    def is_sound(z: Array) -> Array:
        tails = [each.tail(z + v) / each.size for each, v in zip(transforms, outflows, strict=True)]
        return np.asarray(np.max(tails, axis=0) < _NEGLIGIBLE_TAIL)

    seeds = np.linalg.eigvals(laws.reduce(system.jacobian(state, values)[:size]))
    speeds = np.r_[np.abs(seeds), [1 / each.median for each in transforms]]
    fastest = speeds.max()
    slowest = speeds[speeds > _SMALL * fastest].min()
    spacing = np.pi / _PER_TURN / max(each.median for each in transforms)
    with np.errstate(all="ignore"):
        return Sector(
            matrix,
            degree=size - own.ending - len(pivots),
            apex=_APEX * slowest,
            far=_FAR * fastest * len(eye),
            slowest=slowest,
            zeros=neutral + int((~holds).sum()) + own.lasting,
            radii=spacing * np.arange(min(2 * fastest / spacing, _MOST_EVEN)),
            is_sound=is_sound,
        ).roots(seeds)
