"""The weights of the sums over all who have entered a compartment.

Those who enter in a step are taken to do so evenly through it. So each weight is an integral over a
step of age, and a constant inflow fills the compartment exactly as it does in the model.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import Expr, T
from nsfdcli.models.cohorts.cohorts import Cohorts
from nsfdcli.models.integrals import Kernel, kernel_at
from nsfdcli.schemes.scheme import Memory
from nsfdcli.schemes.stays.system import StaySystem
from nsfdcli.schemes.system import System

_GONE = 1e-290  # a smaller share is nobody
_ROUND_OFF = 1e-14  # of those who are there


class _Shares(NamedTuple):
    """By step."""

    held: Array
    ended: Array
    lost: Array


@lru_cache(maxsize=16)
def _integrals(kernel: Kernel, h: float, count: int, shift: float = 0) -> Array:
    """Over each step of age. With a `shift` of that share of a step, the first is shorter."""
    edges = (h * (np.arange(count + 1) - shift)).clip(0)
    edges = edges[: max(2, np.searchsorted(edges, kernel.end) + 1)]
    found = kernel.integrals(edges) * (h / np.diff(edges))
    return np.pad(np.where(found > _GONE * h, found, 0), (0, count - len(found)))


def _shares(held: Array, lost: Array) -> _Shares:
    """They add up to 1, and none is negative."""
    held = np.minimum.accumulate(np.append(1, held))
    gone = -np.diff(held)
    ended = gone - lost
    ended = np.where((ended > _ROUND_OFF * held[:-1]) | (lost == 0), ended, 0)
    return _Shares(held[1:], ended, gone - ended)


def _of_entrants(cohorts: Cohorts, values: Values, h: float, count: int) -> _Shares:
    """Their time at risk in a later step is an integral over two steps of age, under a hat."""
    present, lost = _integrals(kernel_at(cohorts.presence, values), h, count), np.zeros(count)
    if decay := value_of(cohorts.decay, values):
        moments = _integrals(kernel_at(T * cohorts.presence, values), h, count)
        late = (moments / h - np.arange(count) * present).clip(0, present)
        lost = decay * (present - late + np.append(0, late[:-1]))
    return _shares(present / h, lost)


def _of_first(cohorts: Cohorts, values: Values, h: float, count: int) -> _Shares:
    """Of those who are there at the start.

    Where many end their stay at one age, the nearest step shares them out between the two sides.
    Their mean time of leaving is then right, which order 2 needs.
    """
    survival, ages = kernel_at(cohorts.survival, values), h * np.arange(1, count + 1)
    staying = np.where(ages <= survival.end, survival(ages, 1), 0)
    for jump in survival.jumps if cohorts.stay else ():
        if 1 <= (nearest := round(jump / h)) <= count:
            age, after = ages[nearest - 1 : nearest], np.array([jump])
            fall = (survival(after, -1) - survival(after, 1))[0]
            is_before = abs(survival(age, 1) - survival(after, -1))[0] < fall / 2
            staying[nearest - 1] += fall * (0.5 + (jump - age[0]) / h - is_before)
    decay = value_of(cohorts.decay, values)
    held = staying * np.exp(-decay * ages)
    lost = decay * _integrals(kernel_at(cohorts.presence, values), h, count)
    return _shares(np.where(held > _GONE, held, 0), lost)


def _weight_kernel(x: Expr, cohorts: Cohorts, values: Values) -> Kernel:
    return kernel_at(x.value.weight * cohorts.presence, values)


def memory(system: System, values: Values, start: Array, h: float, count: int) -> Memory:
    """Those at the start weigh in with a mean over the step around each time.

    So no narrow peak of a weight falls between two steps.
    """
    assert isinstance(system, StaySystem)
    forcing, weights = np.zeros((2, len(system.known), count))
    first = [*start]
    for cohorts, sums in system.sums.items():
        size = start[cohorts.at]
        early, later = (each(cohorts, values, h, count) for each in (_of_first, _of_entrants))
        for place, own, others in zip(
            (sums.held, sums.ended, sums.lost), early, later, strict=True
        ):
            if place is not None:
                forcing[place], weights[place] = size * own, others
        for place, x in zip(sums.weighted, cohorts.weighted, strict=True):
            kernel = _weight_kernel(x, cohorts, values)
            means = size * _integrals(kernel, h, count + 1, shift=0.5) / h
            forcing[place], weights[place] = means[1:], _integrals(kernel, h, count) / h
            first.append(means[0])
    return Memory(np.array(first), forcing, weights)
