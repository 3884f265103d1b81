import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.problems import SEIR_END, SEIR_START, seir_rates

jax.config.update("jax_enable_x64", True)

NAME, MEMBERS = "diffrax, fixed", 100_000
# The solver; a number of fixed steps, or a tolerance; and the members in one batch.
SETTINGS = [
    *(("Tsit5", steps, batch) for steps in (50, 65, 80, 100, 140) for batch in (2000, 20_000)),
    *(("Dopri8", steps, 2000) for steps in (25, 28, 32, 40, 50)),
]


def solver(setting):
    method, control, batch = setting
    term = diffrax.ODETerm(lambda t, y, beta: seir_rates(y, t, beta))
    fixed = {"dt0": SEIR_END / control}
    adaptive = {"dt0": None, "stepsize_controller": diffrax.PIDController(control, control)}
    options = (fixed if control > 1 else adaptive) | {
        "adjoint": diffrax.ForwardMode(),
        "throw": False,
    }

    @jax.jit
    @jax.vmap
    def many(beta):
        solved = diffrax.diffeqsolve(
            term, getattr(diffrax, method)(), 0, SEIR_END, y0=SEIR_START, args=beta, **options
        )
        return jnp.concatenate(solved.ys)

    def solve(betas):
        batches = np.resize(betas, (-(-len(betas) // batch), batch))
        return np.concatenate([many(each) for each in batches])[: len(betas)]

    return solve
