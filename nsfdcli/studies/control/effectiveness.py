"""Incremental cost-effectiveness ratios, along the strategies that no other or no mixture beats."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

_SAME = 1e-7  # of the largest cost or effect


@dataclass(frozen=True)
class Rank:
    ICER: float | None  # against the next less effective strategy that is left, or no control
    dominance: (
        str | None
    )  # "strict" where one other beats it, "extended" where a mixture of two does


def ranks(costs: Sequence[float], averted: Sequence[float]) -> list[Rank]:
    """Both are counted from no control, which is always there to be chosen."""
    points = [(0.0, 0.0), *zip(averted, costs, strict=True)]
    effect_slack, cost_slack = (_SAME * max(map(abs, each)) for each in zip(*points, strict=True))

    def beats(a: int, b: int) -> bool:
        gain, saving = points[a][0] - points[b][0], points[b][1] - points[a][1]
        is_better = gain > effect_slack or saving > cost_slack or a < b
        return gain >= -effect_slack and saving >= -cost_slack and is_better

    def ratio(a: int, b: int) -> float:
        return (points[b][1] - points[a][1]) / (points[b][0] - points[a][0])

    places = range(len(points))
    strict = {b for b in places if any(beats(a, b) for a in places if a != b)}
    frontier: list[int] = []
    for at in sorted({*places} - strict, key=points.__getitem__):
        while len(frontier) > 1 and ratio(*frontier[-2:]) > ratio(frontier[-1], at):
            frontier.pop()
        frontier.append(at)
    ratios = {b: ratio(a, b) for a, b in pairwise(frontier)}
    if points[frontier[0]][0] > effect_slack:  # it saves money too
        ratios[frontier[0]] = ratio(0, frontier[0])
    return [
        Rank(ratios.get(at), None if at in frontier else "strict" if at in strict else "extended")
        for at in places[1:]
    ]
