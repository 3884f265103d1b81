"""A model with diffusion, as an explicit scheme sees it."""

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import ZERO, Expr, symbol, total
from nsfdcli.models.model import Model, parameter
from nsfdcli.schemes.step import State
from nsfdcli.schemes.system import Curve, System

SPACINGS = (parameter("scheme.dx"), parameter("scheme.dy"))


def reach(at: int, axis: int) -> Expr:
    """For one compartment, the sum of the diffusion coefficients on a node's two links."""
    return symbol(("reach", at, axis), expr.SPACE)


class GridSystem(System):
    """Each state whose neighbours are read must first be stored on the whole grid."""

    def __init__(self, model: Model, order: int, denominator: Expr | None = None) -> None:
        super().__init__(model, order, denominator)
        assert model.space is not None
        self.space = model.space
        self.spacings = SPACINGS[: len(self.space.extents)]
        # For each such state: its formulas, the symbols of it once stored, and by axis those of
        # the sum of its two neighbours.
        self.stored: list[tuple[State, State, list[State]]] = []
        self.stage_times: list[Expr | float] = []

    def neighbours(self, state: State) -> list[State]:
        """By axis and compartment, the sum of the values on either side."""
        at, names = len(self.stored), self.names
        if state is self.x:
            centre = self.x
        else:
            centre = [symbol(("stored", at, n), expr.STATE) for n in names]
        sides = [
            [symbol(("sides", at, axis, n), expr.STATE) for n in names] for axis in self.spacings
        ]
        self.stored.append((state, centre, sides))
        return sides

    def rates(self, c: Expr | float, state: State, curve: Curve | None = None) -> State:
        """With diffusion by central differences: D (left - 2 x + right) / dx^2 along each axis.

        Where D depends on position, each neighbour comes times the coefficient on its link.
        """
        rates = super().rates(c, state, curve)
        sides = self.neighbours(state)
        self.stage_times.append(c)
        for at, coefficient in enumerate(self.space.diffusion):
            if coefficient is not ZERO and not self.space.is_even:
                each = enumerate(zip(sides, self.spacings, strict=True))
                rates[at] += total(
                    (s[at] - reach(at, axis) * state[at]) * (1 / dx**2) for axis, (s, dx) in each
                )
            elif coefficient is not ZERO:
                curvatures = (
                    (s[at] - 2 * state[at]) * (1 / dx**2)
                    for s, dx in zip(sides, self.spacings, strict=True)
                )
                rates[at] += coefficient * total(curvatures)
        return rates


def at_rest(state: Expr) -> Expr:
    return symbol(("rest", state), expr.PARAMETER)


class ModeSystem(GridSystem):
    """Beside a uniform state, in one mode: a node's neighbours follow from the node itself."""

    COSINES = (parameter("cos.x"), parameter("cos.y"))

    def neighbours(self, state: State) -> list[State]:
        """In the mode with the wavenumber k, their sum is 2 (rest + cos(k dx) (x - rest))."""
        rest = [at_rest(x) for x in self.x]
        return [
            [2 * (r + cosine * (value - r)) for value, r in zip(state, rest, strict=True)]
            for cosine in self.COSINES[: len(self.spacings)]
        ]
