"""What the kinds share whose steps sum over the whole past, on an even grid."""

from nsfdcli.formulas.expr import Expr
from nsfdcli.schemes.method import Method
from nsfdcli.studies.kinds.kind import Kind


class Memory(Kind):
    tracks_underflow = False
    needs_even_steps = True
    long_run_steps = 10_000  # each step sums over all before it

    def stepped_rates(self) -> tuple[list[Expr], list[Expr]]:
        return self.model.sampled_rates, self.model.sampled_rates

    def may_double_step(self, method: Method) -> bool:
        """A rate may jump on a step that the doubled grid lacks."""
        return self.model.autonomous
