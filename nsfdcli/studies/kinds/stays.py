"""Models with stays, or with sums weighted by the time since entry."""

import math
from collections.abc import Iterator

from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.integrals import kernel_at
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import choose
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.kinds.memory import Memory
from nsfdcli.studies.refinement import in_time
from nsfdcli.studies.refinement.reference import ReferenceSolution, extrapolated
from nsfdcli.studies.refinement.request import Request, Trial


def _reference(
    model: Model, formulas: list[Expr], finest: Clock, times: Array
) -> ReferenceSolution:
    return extrapolated(model, choose(model, "mprk22"), formulas, finest, times)


class Stays(Memory):
    has_past = False
    tracks_underflow = True
    keeps_totals = True

    def trials(self, request: Request) -> Iterator[Trial]:
        model = self.model
        assert model.stays is not None
        start = model.start(model.parameters)
        survivals = (c.survival for c in model.stays.cohorts if start[c.at])
        jumps = any(len(kernel_at(each, model.parameters).jumps) for each in survivals)
        if jumps and not request.spec.convergence.times:
            request.notes.append(
                "If those at the start leave all at once, the order is 1 at that instant. "
                "convergence.times measures at other times."
            )
        return in_time.trials(request, _reference)

    def require_equilibria(self) -> None:
        assert self.model.stays is not None
        if not self.model.stays.is_finite(self.model.parameters):
            cause = "R0 and equilibria need each stay to have a mean, and each weight an integral"
            remedy = "Give those who never leave a compartment of their own, or add deaths."
            raise SpecError(("model", "flows"), cause, remedy)

    def equilibrium_notes(self) -> list[str]:
        assert self.model.stays is not None
        lasting = [self.model.compartments[c.at] for c in self.model.stays.cohorts if c.is_lasting]
        if not lasting:
            return []
        return [
            f"Nobody leaves {' or '.join(lasting)}. At an equilibrium, and in V, it stands for "
            "those who entered in the last unit of time."
        ]

    def audit_steps(self) -> set[float]:
        """Around the shortest stay, whose fast decay no eigenvalue need show."""
        assert self.model.stays is not None
        kernels = [c.presence for c in self.model.stays.cohorts if c.stay]
        medians = [kernel_at(kernel, self.model.parameters).reach(0.5) for kernel in kernels]
        powers = [round(math.log10(min(medians))) - k for k in range(3) if medians]
        return {float(f"1e{power}") for power in powers}

    def eigenvalue_notes(self) -> list[str]:
        return [
            "The eigenvalues are roots of the characteristic equation of the stays. Those that "
            "decay fast may be left out."
        ]


KIND = Stays
