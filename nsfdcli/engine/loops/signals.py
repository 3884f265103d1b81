"""The numbers by which Python and the loops talk to each other."""

# How a call ends. From PAUSED on, the loop wants to be called again.
DONE, NOT_FINITE, NO_CONVERGENCE, STEP_UNDERFLOW, TOO_MANY_STEPS, OVERDRAWN, ENDLESS = range(7)
PAUSED, ROWS_FULL, PAST_FULL, NEEDS_STIFF, NEEDS_DRAINING = range(7, 12)

OVERFLOW = 1e308  # about the largest float

# What happens at a stop, as bits. Dense output may pass over one without LAND.
SAVE, JUMP, SWITCH, LAND = 1, 2, 4, 8

# The entries of `job` at a fixed step: first what was asked, then how far it has come.
START, STEP, STRIDE, RESOLUTION, LONGEST = range(5)
BUDGET, MEMBER, BEGUN, NOW, GRID, STOP, ROW, TAKEN, OLDEST = range(5, 14)
JOB_SIZE = 14

# What a pass over a grid does with a field. The actions 0 and 1 sum neighbours along that axis.
READ, WRITE = 2, 3
