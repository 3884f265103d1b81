"""What a convergence table asks for, and one run of its answer."""

from dataclasses import dataclass

from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.refinement.reference import ReferenceSolution


@dataclass(frozen=True, kw_only=True)
class Request:
    spec: Spec
    model: Model
    methods: list[Method]
    variables: dict[str, Expr]
    exact: dict[str, Expr]  # the solutions that the spec gives
    times: Array  # at which errors are listed
    notes: list[str]
    progress: Progress | None
    is_hurried: bool

    @property
    def is_exact(self) -> bool:
        return all(name in self.exact for name in self.variables)

    @property
    def references(self) -> list[Expr]:
        """For each variable its exact solution, or else itself."""
        return [self.exact.get(name, formula) for name, formula in self.variables.items()]


@dataclass(frozen=True, kw_only=True)
class Trial:
    method: Method
    refined: str  # "time" or "space"
    claimed: float  # the order in that
    step: float
    solution: Solution  # the listed times are the last of its rows
    reference: ReferenceSolution  # at the same times
