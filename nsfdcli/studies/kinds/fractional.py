"""Ordinary models with Caputo derivatives."""

from collections.abc import Iterator

from nsfdcli.dynamics.spectra.fractional import orders_at
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.stays.reading import trial_values
from nsfdcli.schemes.method import choose
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.memory import Memory
from nsfdcli.studies.refinement import in_time
from nsfdcli.studies.refinement.reference import ReferenceSolution, extrapolated
from nsfdcli.studies.refinement.request import Request, Trial


def _reference(
    model: Model, formulas: list[Expr], finest: Clock, times: Array
) -> ReferenceSolution:
    return extrapolated(model, choose(model, "trapezoid"), formulas, finest, times)


class Fractional(Memory):
    has_past = False

    @property
    def _is_even(self) -> bool:
        return len({*orders_at(self.model, self.model.parameters)}) == 1

    @property
    def keeps_totals(self) -> bool:  # type: ignore[override]
        return self._is_even

    def cautions(self) -> Iterator[Caution]:
        model = self.model
        for values in trial_values(model):
            orders = orders_at(model, values)
            for flow in model.flows:
                ends = [at for at in (flow.source, flow.target) if at is not None]
                if orders[ends[0]] != orders[ends[-1]]:
                    yield Caution(
                        "unequal-orders",
                        f"The flow '{flow.arrow(model.compartments)}' joins the orders "
                        f"{orders[ends[0]]:g} and {orders[ends[1]]:g}, so what one compartment "
                        "loses is not what the other gains. The model does not keep their total.",
                    )
                    return

    def trials(self, request: Request) -> Iterator[Trial]:
        return in_time.trials(request, _reference)

    def stability_notes(self, undecided: bool) -> list[str]:
        if undecided and not self._is_even:
            return [
                "Unequal orders keep no total. So a run need not end at the equilibria that are "
                "listed for the total of the start, and their stability is not decided."
            ]
        return super().stability_notes(undecided)

    def eigenvalue_notes(self) -> list[str]:
        if self._is_even:
            return [
                "The eigenvalues are the Jacobian's. At the order a, a state is stable if each has "
                "|arg| > a pi / 2, and it is approached as a power of time."
            ]
        return [
            "The eigenvalues are the Jacobian's. With unequal orders they do not decide stability, "
            "which comes from the roots of det(diag(s^order) - J)."
        ]

    def default_span(self, name: str, span: tuple[float, float]) -> tuple[float, float]:
        is_order = parameter(name) in self.model.orders.values()
        return (span[0], min(span[1], 1.0)) if is_order else span

    def frequency(self, size: float, values: Values) -> float:
        return float(size ** (1 / orders_at(self.model, values).max()))


KIND = Fractional
