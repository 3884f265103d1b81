"""The numbers by which Python and the loops talk to each other."""

# How a call ends. From PAUSED on, the loop wants to be called again.
DONE, NOT_FINITE, NO_CONVERGENCE, STEP_UNDERFLOW, TOO_MANY_STEPS = range(5)
PAUSED, ROWS_FULL, PAST_FULL = range(5, 8)

# What happens at a stop, as bits.
SAVE, JUMP, SWITCH = 1, 2, 4

# The entries of `job`: first what was asked, then how far it has come.
START, STEP, STRIDE, RESOLUTION, MOST_STEPS, LONGEST = range(6)
BUDGET, MEMBER, BEGUN, NOW, GRID, STOP, ROW, TAKEN, PROPOSED, OLDEST = range(6, 16)
JOB_SIZE = 16

# What a pass over a grid does with a field. The actions 0 and 1 sum neighbours along that axis.
READ, WRITE = 2, 3
