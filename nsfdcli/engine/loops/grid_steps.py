"""The steps of a reaction-diffusion model. Each is a list of phases over the whole grid."""

from typing import Any

from nsfdcli.engine.loops.diffusion import diffuse
from nsfdcli.engine.loops.generated import (
    EVEN,
    FIELDS_PER_STATE,
    LANES,
    SPLITS,
    pointwise,
    prepare,
    resize,
)
from nsfdcli.engine.loops.signals import DONE, NOT_FINITE, READ, TAKEN, WRITE


def _over_cells(
    w: Any,
    fields: Any,
    sides: Any,
    links: Any,
    moves: Any,
    block: int,
    first: int,
    last: int,
    t: float,
    h: float,
    mid: float,
) -> int:
    """Run a block on LANES cells at a time. Each of `moves` is a block, slot, field and action."""
    failures = 0
    for cell in range(first, last, LANES):
        count = min(LANES, last - cell)
        for at in range(len(moves)):
            action = moves[at, 3]
            if moves[at, 0] == block and action != WRITE:
                slot, field = w[moves[at, 1] * LANES :], fields[moves[at, 2]]
                if action == READ:
                    part = field[cell:]
                    for i in range(count):
                        slot[i] = part[i]
                else:  # the sum of the two neighbours along this axis
                    before, after = sides[action, 0, cell:], sides[action, 1, cell:]
                    if EVEN:
                        for i in range(count):
                            slot[i] = field[before[i]] + field[after[i]]
                    else:  # each times the coefficient on its link
                        own = links[moves[at, 2] % FIELDS_PER_STATE, action]
                        for i in range(count):
                            slot[i] = own[0, cell + i] * field[before[i]]
                            slot[i] += own[1, cell + i] * field[after[i]]
                for i in range(count, LANES):
                    slot[i] = slot[0]
        failures += pointwise(block, w, t, h, mid)
        for at in range(len(moves)):
            if moves[at, 0] == block and moves[at, 3] == WRITE:
                slot, part = w[moves[at, 1] * LANES :], fields[moves[at, 2], cell:]
                for i in range(count):
                    part[i] = slot[i]
    return failures


def run(
    w: Any,
    job: Any,
    scratch: Any,
    fields: Any,
    sides: Any,
    links: Any,
    moves: Any,
    share: Any,
    rates: Any,
    phases: Any,
    steps: Any,
) -> int:
    """Take `steps`, each a time and a length, through `phases`, on this thread's `share`.

    A phase is a block with the shares of the step at which it starts and that it lasts; or, as
    -1 - axis, diffusion. `share` holds the nodes along each axis, then this thread's lines across
    each. `rates` holds D / dx^2 for each axis, and whether the ends are fixed, by compartment.
    Where D depends on position it is 1 there, and `links` has it.
    """
    prepare(w, 0.0, 0.0, 0.0)
    ny, sized = share[0, 1], 0.0
    for n in range(len(steps)):
        t, h = steps[n, 0], steps[n, 1]
        mid = t + h / 2
        for at in range(len(phases)):
            block, begins, lasts = int(phases[at, 0]), t + phases[at, 1] * h, phases[at, 2] * h
            if block >= 0:
                if lasts != sized:
                    resize(w, t, lasts, t)
                    sized = lasts
                first, last = share[2, 0] * ny, share[2, 1] * ny
                failures = _over_cells(
                    w, fields, sides, links, moves, block, first, last, begins, lasts, mid
                )
                if failures:
                    return NOT_FINITE
            elif SPLITS:
                axis = -1 - block
                count, lines = share[0, axis], share[0, 1 - axis]
                along, across = (ny, 1) if axis == 0 else (1, ny)
                for i in range(len(rates)):
                    first, last, pinned = share[1 + axis, 0], share[1 + axis, 1], rates[i, 2] > 0
                    if pinned and ny > 1:  # the two outer lines lie wholly on the edge
                        first, last = max(first, 1), min(last, lines - 1)
                    if rates[i, axis] > 0:
                        rho, field = h * rates[i, axis], fields[i]
                        after = links[0, 0, 0] if EVEN else links[i, axis, 1]
                        diffuse(
                            scratch, field, after, first, last, count, along, across, rho, pinned
                        )
        job[TAKEN] = n + 1
    return DONE
