"""A loop that uses all that the translator takes. Python runs it too."""

TABLE_SIZE = 2 * 3


def _fold(values, first: int, scale: float) -> float:
    total = 0.0
    for at in range(len(values) - 1, first - 1, -1):
        if values[at] < 0 and not at % 2:
            continue
        total += scale * abs(values[at]) ** 1.5
        if 2 < total <= 3 or total > 40:
            break
    return total


def run(out, grid, picks) -> int:
    count, is_odd = 0, False
    for row in range(grid.shape[0]):
        near = grid[row, 1 : picks[row]]
        low, high = (min(near[0], 0), max(near[0], 0.5)) if is_odd else (-1.0, row / 4)
        out[row, 0], out[row, 1] = _fold(near, row & 1, high - low), len(near)
        is_odd = not is_odd
        while count < TABLE_SIZE + int(-low):
            count += 1 + (row != 2)
    return count
