"""The fitted curves, each with a pointwise 95% band by the delta method."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.studies import plans
from nsfdcli.studies.fit.estimation import Precision, slopes
from nsfdcli.studies.fit.problem import Problem

_POINTS = 300


@dataclass(frozen=True)
class Curve:
    times: Array
    values: Array
    low: Array  # NaN where the data do not determine the curve
    high: Array


def _band(values: Array, widths: Array, in_logarithms: bool) -> Array:
    """value ± width; or, in logarithms, value exp(± width / value)."""
    with np.errstate(all="ignore"):
        spread = np.multiply.outer([-1, 1], np.where(np.isfinite(widths), widths, np.nan))
        if in_logarithms:
            return np.where(values > 0, values * np.exp(spread / values), values + 0 * spread)
        # Cut off at zero, unless the curve itself goes below.
        return np.maximum(values + spread, -np.inf if (values < 0).any() else 0)


def curves(problem: Problem, place: Array, known: Precision) -> list[Curve]:
    """A change has values only at the rows. Any other column is drawn throughout."""
    data, clock = problem.data, replace(problem.clock, end=problem.data.times[-1])
    smooth = plans.drawn_times(clock, _POINTS)
    row_times, first = np.unique(data.times, return_index=True)

    def both(places: Array) -> Array:
        between = problem.predictor(problem.box.values(places), smooth, smooth, clock)
        return np.concatenate([problem.at_rows(places)[:, first], between], axis=1)

    [values] = both(place[None])
    gradients = slopes(lambda at: np.nan_to_num(both(at)).reshape(len(at), -1), place)
    widths = np.reshape([known.half_width(gradient) for gradient in gradients], values.shape)
    times, found = np.concatenate([row_times, smooth]), []
    for at, incident in enumerate(problem.predictor.incident):
        own = (np.arange(len(times)) < len(row_times)) == incident
        low, high = _band(values[own, at], widths[own, at], problem.section.loss != "squares")
        found.append(Curve(times[own], values[own, at], low, high))
    return found
