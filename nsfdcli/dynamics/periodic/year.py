"""One period of a forced model, cut where its rates jump or its pulses fall."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import conditions, flips
from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.landmarks import landmarks
from nsfdcli.models.model import Model

_SAME = 1e-9  # of the period


@dataclass(frozen=True)
class Year:
    times: Array  # the ends of its segments
    pulses: tuple[tuple[int, ...], ...]  # for each segment, the events that fire at its start

    @property
    def length(self) -> float:
        return float(self.times[-1] - self.times[0])


def unforced(period: float) -> Year:
    return Year(np.array([0.0, period]), ((),))


@lru_cache(maxsize=8)
def timing(model: Model) -> list[Expr]:
    """The parameters on which the segments depend."""
    assert model.period is not None
    parts = [model.period, *conditions(model.rates), *model.triggers]
    return [name for name in expr.symbols(parts, expr.PARAMETER) if name in model.parameters]


@lru_cache(maxsize=8)
def _landmarks(model: Model) -> Array:
    """The kinks and peaks of the rates at the spec's values, as shares of the period."""
    assert model.period is not None
    start, period = model.origin, value_of(model.period, model.parameters)
    edges = np.r_[
        start, flips(model.rates, model.parameters, start, start + period), start + period
    ]
    return (np.concatenate(landmarks(model.rates, model.parameters, edges)) - start) / period


@lru_cache(maxsize=64)
def _year(model: Model, own: tuple[float, ...]) -> Year:
    assert model.period is not None
    values = model.parameters | dict(zip(timing(model), own, strict=True))
    start, period = model.origin, value_of(model.period, values)
    fired = []
    for at, event in enumerate(model.events):
        assert event.spacing is not None
        first, spacing = value_of(event.times[0], values), value_of(event.spacing, values)
        shares = (first - start + spacing * np.arange(round(period / spacing))) / period
        fired += [(share - math.floor(share + _SAME), at) for share in shares]
    jumps = (flips(model.rates, values, start, start + period) - start) / period
    cuts = np.unique(np.r_[0, jumps, _landmarks(model), [share for share, _ in fired], 1].clip(0))
    cuts = cuts[np.diff(cuts, prepend=-1) > 2 * _SAME]
    cuts[-1] = 1
    pulses = (
        tuple(at for share, at in fired if abs(share - cut) <= 3 * _SAME) for cut in cuts[:-1]
    )
    return Year(start + period * cuts, tuple(pulses))


def year(model: Model, values: Values) -> Year:
    """Pulses that begin later count as if they had always been."""
    return _year(model, tuple(float(values[name]) for name in timing(model)))
