"""Which times of a run are saved."""

import math

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.plans import time_of

_MOST_ROWS = 10**6  # that a run saves unasked
_THINNED_ROWS = 10**5
_FRAMES = 100  # of a solution in space; fewer if they would hold more than _FRAME_VALUES
_FRAME_VALUES = 3 * 10**7


def saves_of(model: Model, spec: Spec, clock: Clock, width: int) -> Array | int:
    """The times to save, or the number of steps from one saved row to the next."""
    time = time_of(spec)
    spacing = time.save_every or (time.step if clock.step is None else None)
    saves: Array | int
    if model.space:
        width *= math.prod(count + 1 for count in model.space.intervals)
    if spacing and spacing > (clock.step or 0):
        saves = clock.marks(spacing)
        rows = len(saves)
    elif clock.step is None:
        saves = rows = 1
    elif model.space and not spacing:
        saves = max(1, round(clock.steps / max(1, min(_FRAMES, _FRAME_VALUES // width))))
        rows = clock.steps // saves + 2
    else:
        saves = (
            1 if spacing or clock.steps <= _MOST_ROWS else math.ceil(clock.steps / _THINNED_ROWS)
        )
        rows = clock.steps // saves
    if rows * width > limits.SAVED_VALUES:
        size = f"{rows * width:,} saved values ({8e-9 * rows * width:.3g} GB)"
        cause = f"{size} pass the limit of {limits.SAVED_VALUES:,}"
        raise SpecError(("time", "save_every"), cause, "Save less often.")
    return saves
