"""The entries of `job`, and the rows of `book`."""

# What was asked of all members, and how far the whole call has come.
START, FIRST_STEP, LARGEST, FARTHEST, MOST_STEPS, LONGEST, RESOLUTION, STRIDE = range(8)
BUDGET, MEMBER, BEGUN = range(8, 11)
JOB_SIZE = 11

# The time reached, the start and end of the latest attempt, and the length of the next.
NOW, BEGAN, GOAL, PROPOSED = range(4)
# The next stop; the next that a step must land on; and whether the latest attempt does land.
STOP, LANDING, LANDS = range(4, 7)
# Whether the latest attempt has no dense output, and whether it failed outright.
COARSE, FAILED = range(7, 9)
# The status; the steps taken; the points that could be saved, and the next row; the oldest step
# that a delay still reaches.
STATUS, TAKEN, POINTS, ROW, OLDEST = range(9, 14)
# How many attempts speak for changing between explicit and implicit, and how many it takes.
EVIDENCE, PATIENCE = range(14, 16)
# Whether the lane takes part in a look within the step, and the bracket of a search for a peak.
LOOKING, LOW, BEST, HIGH, BEST_VALUE = range(16, 21)
BOOK_SIZE = 21

RUNNING = -1  # in place of a status
