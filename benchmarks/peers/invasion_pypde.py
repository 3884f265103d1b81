import pde

from benchmarks.problems import INVASION_END, invasion_start

NAME, MEMBERS = "py-pde", 1
ROUNDS = 1
SETTINGS = [("euler", 0.006), ("euler", 0.003), ("runge-kutta", 0.08)]


def solver(setting):
    grid = pde.CartesianGrid([[-0.25, 127.75]] * 2, 256)
    rates = {
        "S": "laplace(S) + 20 - 1.3*S*J/(S + J) - 0.2*(S - J)",
        "J": "laplace(J) + 1.3*S*J/(S + J) - 0.4*J",
    }
    equation = pde.PDE(rates)

    def solve(betas):
        start = pde.FieldCollection([pde.ScalarField(grid, each) for each in invasion_start()])
        end = equation.solve(
            start, INVASION_END, setting[1], tracker=None, solver=setting[0], adaptive=False
        )
        return end.data.reshape(1, -1)

    return solve
