"""`control-tuberculosis` by CasADi and IPOPT: multiple shooting, with an RK4 step an interval.

The arguments are the number of intervals, and 1 to solve every strategy or 0 for the best alone.
"""

import sys

import casadi
import numpy as np

START, END, LOW, HIGH = [19000, 9000, 1000, 500, 250, 250], 5, 0.05, 0.95
N, MU, BETA1, BETA2 = 30000, 0.0143, 13, 0.029


def rates(x: casadi.SX, u: casadi.SX) -> casadi.SX:
    (S, L1, I1, L2, I2, T), (finding, holding) = casadi.vertsplit(x[:6]), casadi.vertsplit(u)
    first, second = BETA1 * I1 / N, BETA2 * I2 / N
    return casadi.vertcat(
        MU * N - (first + second + MU) * S,
        first * (S + T) + 0.4 * (1 - holding) * I1 - (0.5 + 2 * finding + MU + second) * L1,
        0.5 * L1 - (1 + MU) * I1,
        second * (S + L1 + T) + 0.1 * (1 - holding) * I1 - (1 + MU) * L2,
        L2 - MU * I2,
        2 * finding * L1 + 0.5 * (1 + holding) * I1 - (first + second + MU) * T,
        L2 + I2 + 25 * finding**2 + 250 * holding**2,
    )


def stepper(h: float) -> casadi.Function:
    x, u = casadi.SX.sym("x", 6), casadi.SX.sym("u", 2)
    y = casadi.vertcat(x, 0)
    k1 = rates(y, u)
    k2 = rates(y + h / 2 * k1, u)
    k3 = rates(y + h / 2 * k2, u)
    after = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3, u))
    return casadi.Function("step", [x, u], [after[:6], after[6]])


count, has_strategies = int(sys.argv[1]), bool(int(sys.argv[2]))
states, controls = casadi.MX.sym("X", 6, count), casadi.MX.sym("U", 2, count)
step = stepper(END / count)
ends, costs = step.map(count)(casadi.horzcat(START, N * states[:, :-1]), controls)
problem = {"x": casadi.veccat(states, controls), "f": casadi.sum2(costs)}
problem["g"] = casadi.vec(ends / N - states)
quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
solver = casadi.nlpsol("solver", "ipopt", problem, quiet)
for highs in [(HIGH, LOW), (LOW, HIGH)] * has_strategies + [(HIGH, HIGH)]:
    lower = np.r_[np.zeros(6 * count), np.full(2 * count, LOW)]
    upper = np.r_[np.full(6 * count, np.inf), np.tile(highs, count)]
    middle = (LOW + np.array(highs)) / 2
    course = step.mapaccum(count)(START, middle)[0]
    guess = np.r_[course.full().T.ravel() / N, np.tile(middle, count)]
    found = solver(x0=guess, lbx=lower, ubx=upper, lbg=0, ubg=0)
print(float(found["f"]))
