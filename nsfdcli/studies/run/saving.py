"""Which times of a run are saved."""

import math

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.models.model import Model
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.kinds.registry import kind_for
from nsfdcli.studies.plans import time_of


def saves_of(model: Model, spec: Spec, clock: Clock, columns: int) -> Array | int:
    """The times to save, or the number of steps from one saved row to the next."""
    time, kind = time_of(spec), kind_for(model)
    width = columns * math.prod(map(len, kind.axes.values()))
    spacing = time.save_every or (time.step if clock.step is None else None)
    saves: Array | int
    if spacing and spacing > (clock.step or 0):
        saves = clock.marks(spacing)
        rows = len(saves)
    elif clock.step is None:
        saves = rows = 1
    else:
        saves = 1 if spacing else kind.default_stride(clock.steps, width)
        rows = clock.steps // saves
    if rows * width > limits.SAVED_VALUES:
        gigabytes = 8e-9 * rows * width  # of doubles
        size = f"{rows * width:,} saved values ({gigabytes:.3g} GB)"
        cause = f"{size} pass the limit of {limits.SAVED_VALUES:,}"
        raise SpecError(("time", "save_every"), cause, "Save less often.")
    return saves
