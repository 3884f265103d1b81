from benchmarks.peers.ours import ensemble_solver, sweep_spec
from benchmarks.problems import SEIR, SEIR_END, betas

NAME, MEMBERS = "nsfd positive-rk5", 100_000
ROUNDS = 7
SETTINGS = [1e-4, 5e-5, 3e-5, 1e-5, 1e-6, 1e-7]


def spec(tolerance):
    return sweep_spec(SEIR, SEIR_END, "SEIR", "positive-rk5", tolerance, betas("seir", MEMBERS))


def solver(tolerance):
    return ensemble_solver(spec(tolerance))
