"""What the loops may expect of the generated code. The values here only let them be checked."""

from collections.abc import Callable
from typing import Any

Block = Callable[[Any, float, float, float], int]


def _absent(w: Any, t: float, h: float, mid: float) -> int:
    raise NotImplementedError("the loops run only once joined to generated blocks")


LANES = WIDTH = ORDER = 1
ADAPTIVE = IMPLICIT = FALLBACK = DELAYED = EXACT_FIRST_DELAY = False
SPLITS = PERIODIC = SECOND_ORDER = False

# First slots, and how many there are of each kind.
STATE = STATE_COUNT = NEW = EXTREME_COUNT = SAVED = SAVED_COUNT = MATRIX = RESIDUAL = 0
PROBE = PROBE_COUNT = DELAY = CURSOR = POINT = POINT_COUNT = KNOWN = WEIGHT = KEPT = ERROR = 0

# For each probe: its stage as a share of the step, its compartment, and its column in the ring.
PROBE_OFFSETS: tuple[float, ...] = ()
PROBE_STATES: tuple[int, ...] = ()
PROBE_COLUMNS: tuple[int, ...] = ()

prepare: Block = _absent  # computes what depends on the parameters alone
resize: Block = _absent  # computes what also depends on the step
reset: Block = _absent  # starts the extremes
step: Block = _absent  # fills NEW and counts its rejections; if implicit, RESIDUAL and MATRIX
fallback: Block = _absent  # replaces NEW where it was rejected
commit: Block = _absent  # makes NEW the STATE and updates the extremes
observe: Block = _absent  # fills SAVED
hold: Block = _absent  # takes the values that are held until the next switching time
place: Block = _absent  # fills DELAY
history: Block = _absent  # replaces each PROBE that lies before the start
interpolate: Block = _absent  # fills POINT, from STATE and NEW
keep: Block = _absent  # fills KEPT, the terms of later Volterra sums


def pointwise(block: int, w: Any, t: float, h: float, mid: float) -> int:
    """Runs one of the passes over a grid, and counts the cells that have failed."""
    return _absent(w, t, h, mid)
