"""Solves the linear system of a Patankar step as formulas, without one subtraction.

The system is (keep[j] + sum over i of move[j, i]) y[j] - sum over i of move[i, j] y[i] = load[j].
As in the algorithm of Grassmann, Taksar and Heyman, each pivot is rebuilt from what leaves its
compartment. Every number that arises is then a sum, product or quotient of positive numbers, so
the solution is positive and accurate in each component however large the step.
"""

from collections.abc import Mapping, Sequence

from nsfdcli.formulas.expr import ZERO, Expr, total


def solve(
    keep: Sequence[Expr], move: Mapping[tuple[int, int], Expr], load: Sequence[Expr]
) -> list[Expr]:
    keep, load = list(keep), list(load)
    leaving: dict[int, dict[int, Expr]] = {j: {} for j in range(len(load))}
    entering: dict[int, dict[int, None]] = {j: {} for j in range(len(load))}
    for (source, target), rate in move.items():
        leaving[source][target] = rate
        entering[target][source] = None
    eliminated = []
    while leaving:
        # The pivot that makes the fewest new entries; a chain makes none.
        k = min(leaving, key=lambda j: (len(entering[j]) * len(leaving[j]), len(entering[j])))
        onward = leaving.pop(k)
        inflows = {j: leaving[j].pop(k) for j in entering.pop(k)}
        inverse = 1 / (keep[k] + total(onward.values()))
        for j, inflow in inflows.items():
            keep[j] += inflow * (keep[k] * inverse)
        for i, rate in onward.items():
            del entering[i][k]
            share = rate * inverse
            load[i] += share * load[k]
            for j, inflow in inflows.items():
                if j != i:
                    leaving[j][i] = leaving[j].get(i, ZERO) + share * inflow
                    entering[i][j] = None
        eliminated.append((k, inflows, inverse))
    y = [ZERO] * len(load)
    for k, inflows, inverse in reversed(eliminated):
        y[k] = (load[k] + total(inflow * y[j] for j, inflow in inflows.items())) * inverse
    return y
