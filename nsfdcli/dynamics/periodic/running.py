"""A run through some periods, by SciPy. It is a guess where Newton's method fails from a mean."""

import warnings
from collections.abc import Callable

import numpy as np

from nsfdcli.dynamics.equilibria.long_run import LSODA_LOCK
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.year import Year
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import T

_MOST_PERIODS, _REPEATS = 12, 1e-2
_TOLERANCE, _DEEPEST, _FLOOR = 1e-6, 1e-200, 1e-12


def _segment(field: Field, year: Year, at: int, u: Array, values: Values) -> Callable | None:
    from scipy.integrate import solve_ivp

    span = year.times[at : at + 2]

    def here(t: float, u: Array) -> Values:
        return field.at(u, {**values, T: t, MIDDLE: span.mean()})

    for event in year.pulses[at]:
        u = field.pulses[event].values(here(span[0], u))
    if not np.isfinite(u).all():
        return None
    found = solve_ivp(
        lambda t, u: field.rates.values(here(t, u)),
        span,
        u,
        "LSODA",
        dense_output=True,
        rtol=_TOLERANCE,
        atol=np.where(u > 0, _DEEPEST, _FLOOR * (1 + np.abs(u).max())),
        jac=lambda t, u: field.rates.slopes(here(t, u)),
    )
    return found.sol if found.success else None


def last_period(
    field: Field, year: Year, u: Array, values: Values
) -> Callable[[Array], Array] | None:
    """From times within the year to the unknowns. None if the run fails."""
    with LSODA_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(_MOST_PERIODS):
            first, pieces = u, []
            for at, end in enumerate(year.times[1:]):
                if (piece := _segment(field, year, at, u, values)) is None:
                    return None
                u = piece(end)
                pieces.append(piece)
            if np.allclose(u, first, rtol=_REPEATS, atol=0):
                break

    def course(times: Array) -> Array:
        owners = np.searchsorted(year.times[1:-1], times - _FLOOR * year.length)
        found = np.empty((*times.shape, len(u)))
        for at in np.unique(owners):
            found[owners == at] = pieces[at](times[owners == at]).T
        return found

    return course
