from benchmarks.peers.ours import ensemble_solver, sweep_spec
from benchmarks.problems import DELAYED, DELAYED_END, betas

NAME, MEMBERS = "nsfd positive-rk4", 10_000
SETTINGS = [25, 50, 75, 100, 150, 200, 400]


def spec(steps, scheme="positive-rk4", members=MEMBERS):
    return sweep_spec(DELAYED, DELAYED_END, "SI", scheme, steps, betas("delayed", members))


def solver(steps):
    return ensemble_solver(spec(steps))
