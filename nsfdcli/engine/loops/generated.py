"""What the loops may expect of the generated code. The values here only let them be checked."""

from typing import Any


def _block(w: Any, t: float = 0, h: float = 0, mid: float = 0) -> int:
    """Adaptive steps leave out the clock, which each member has in its own slots."""
    raise NotImplementedError("the loops run only once joined to generated blocks")


def _one_of(block: int, w: Any, t: float = 0, h: float = 0, mid: float = 0) -> int:
    return _block(w, t, h, mid)


LANES = WIDTH = 1
IMPLICIT = FALLBACK = DELAYED = EXACT_FIRST_DELAY = False
FIELDS_PER_STATE = 1
EVEN = SPLITS = PERIODIC = SECOND_ORDER = False

# First slots, and how many there are of each kind.
STATE = STATE_COUNT = NEW = EXTREME_COUNT = SAVED = SAVED_COUNT = MATRIX = RESIDUAL = 0
PROBE = PROBE_COUNT = DELAY = CURSOR = POINT = POINT_COUNT = 0
KNOWN = KNOWN_COUNT = WEIGHT = KEPT = FADING = 0
FADES = False

# For each probe: its stage as a share of the step, its compartment, and its column in the ring.
PROBE_OFFSETS: tuple[float, ...] = ()
PROBE_STATES: tuple[int, ...] = ()
PROBE_COLUMNS: tuple[int, ...] = ()

prepare = _block  # computes what depends on the parameters alone
resize = _block  # computes what also depends on the step
reset = _block  # starts the extremes
step = _block  # fills NEW and counts its rejections; if implicit, RESIDUAL and MATRIX
fallback = _block  # replaces NEW where it was rejected
commit = _block  # makes NEW the STATE and updates the extremes
observe = _block  # fills SAVED
hold = _block  # takes the values that are held until the next switching time
place = _block  # fills DELAY
history = _block  # replaces each PROBE that lies before the start
interpolate = _block  # fills POINT, from STATE and NEW
keep = _block  # fills KEPT, the terms of later Volterra sums, and FADING
pointwise = _one_of  # runs one of the passes over a grid, and counts the cells that have failed

# The rest is for adaptive steps. There `step` also fills ERROR, GROWTH, STIFFNESS, DRAINS and BEND,
# and `commit` acts only where ACCEPTED is set, and leaves the state before in OLD.
STIFF_COST = 1.0  # of an implicit attempt, in explicit ones
POSITIVE = 0  # how many of the first variables are never negative
DENSE = PEAK_TIMES = LOOKS_BACK = False  # the last: whether the readout has delayed values
MAY_STIFFEN = MAY_DRAIN = HAS_STIFF = HAS_DRAINING = False

TIME = LENGTH = MIDDLE = SHARE = ACCEPTED = IS_STIFF = ERROR = STIFFNESS = DRAINS = OLD = BEND = 0
HELD = HELD_COUNT = EXTREME = MINIMUM_COUNT = WATCHED = WATCHED_COUNT = SAMPLE = 0
GROWTH = SOLUTION = SOLUTION_COUNT = SPREAD = 0

# The variable of each held value, of each column of the ring, and of each watched formula (or -1).
HELD_STATES: tuple[int, ...] = ()
LAGGED: tuple[int, ...] = ()
WATCHED_STATES: tuple[int, ...] = ()
# The pattern of MATRIX, as in codegen/sparsity.py.
COLUMNS: tuple[int, ...] = ()
ROW_STARTS: tuple[int, ...] = ()
DIAGONALS: tuple[int, ...] = ()

linearise = _block  # fills MATRIX
right_side = _one_of  # fills one stage's SOLUTION with its right-hand side
conclude = _block  # does what `step` does, from the solutions, where IS_STIFF is set
drain = _block  # does what `step` does, by a Patankar step, where DRAINS is set
watch = _block  # fills WATCHED, at SHARE of the latest step

# The rest is for thresholds and events. `engine/codegen/events.py` says what fills each slot.
HYBRID = False
# One for each lane.
CUT = TRIES = CROSSES = SETTLING = SETTLED = FAULT = FIRINGS = FIRED = MOMENT = OVERDRAFT = 0
NEXT_ECHO = BREAK = 0
# One for each threshold: what a lane remembers, what `gauge` fills, and what `survey` fills.
SIDE = SIDE_COUNT = SLIDES = OFFSET = ABOVE = LAST = 0
EARLY = LATE = EARLY_RISE = LATE_RISE = MARGIN = NEW_LEVEL = NEW_ABOVE = 0
LEVEL = SIZE = UP = DOWN = 0
# One for each event.
TRIGGER = TRIGGER_COUNT = SEEN = DUE = FIRING = FIRED_AT = HASTE = 0

gauge = _block  # takes the thresholds' levels at both ends of a step
survey = _block  # takes their levels and drives in STATE
poll = _block  # fills TRIGGER and MOMENT
fire = _block  # makes the changes of the events that are FIRING, and fills OVERDRAFT
review = _block  # updates the extremes where any has FIRED

# The rest is for optimal control. Each control has a slot for each end of a step.
CONTROL = CONTROL_COUNT = COSTATE = SWITCHING = 0

pull = _block  # takes COSTATE back through `step`, and fills SWITCHING, its slope by CONTROL
pull_fallback = _block  # the same, through `fallback`
