from benchmarks.peers.ours import ensemble_solver, sweep_spec
from benchmarks.problems import SEIR, SEIR_END, betas

NAME, MEMBERS = "nsfd positive-rk4", 100_000
ROUNDS = 9
SETTINGS = [95, 100, 110, 125, 160, 200, 250, 400, 800]


def spec(steps, scheme="positive-rk4", members=MEMBERS):
    return sweep_spec(SEIR, SEIR_END, "SEIR", scheme, steps, betas("seir", members))


def solver(steps):
    return ensemble_solver(spec(steps))
