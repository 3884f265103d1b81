"""All that the studies and their reports ask of a kind of model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.modes import Dispersion
from nsfdcli.dynamics.steady import steady
from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.figures import PlotSpec
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.fronts import Front
from nsfdcli.studies.refinement import in_time, reference
from nsfdcli.studies.refinement.request import Request, Trial

_COMPARED_ROWS = 2000
_MOST_ROWS = 10**6  # that a run saves unasked
_THINNED_ROWS = 10**5
_AUDIT_STEPS, _FEWEST_AUDIT_STEPS = 1000, 40
_AUDIT_STARTS = 16
_MOST_SWITCHES = 20_000  # in one run of an audit


@dataclass(frozen=True)
class Modes:
    """What diffusion does to a uniform equilibrium."""

    dispersion: Dispersion | None  # None where stability is not decided
    stable_without: bool | None


class Kind:
    """The defaults suit a model with one number for each compartment, and flows between them.

    A kind overrides only what is different for it.
    """

    is_ode = False  # whether the present state alone decides the future
    keeps_totals = False  # whether its state alone has each total that its rates keep
    is_uniform = True  # whether the mean of a state is all of it
    has_own_clock = False  # whether a cycle of the model itself can last a whole number of steps
    has_flows = True  # whether `model.flows` move people, and do not just describe equilibria
    has_past = True  # whether a recorded formula may use delayed values
    tracks_underflow = True
    needs_even_steps = False
    long_run_steps = 100_000  # of the runs that a bifurcation diagram shows

    def __init__(self, model: Model) -> None:
        self.model = model

    # The shape of a state.

    @property
    def axes(self) -> dict[str, Array]:
        """By name, the positions along each axis that a state has before its compartments."""
        return {}

    @property
    def has_boundary_source(self) -> bool:
        return False

    def means(self, states: Array) -> Array:
        """Of each state along the first axis."""
        return states

    def largest_totals(self, groups: Sequence[list[int]], maxima: Array, means: Array) -> Array:
        """The most that each population held: from the `maxima` of every step, or saved `means`."""
        return maxima

    def cautions(self) -> Iterator[Caution]:
        """That the model alone gives reason for."""
        yield from ()

    # Runs.

    def check_plot(self, plot: PlotSpec) -> None:
        if plot.animate:
            raise SpecError(("plot", "animate"), "this needs a model with 'space'", "Remove it.")

    def run_notes(self) -> list[str]:
        return []

    def output_notes(self) -> list[str]:
        """On what the outputs of a sweep mean."""
        return []

    def default_stride(self, steps: int, width: int) -> int:
        """The steps from one saved row to the next, where a row has `width` values."""
        return 1 if steps <= _MOST_ROWS else math.ceil(steps / _THINNED_ROWS)

    def stepped_rates(self) -> tuple[list[Expr], list[Expr]]:
        """The rates that a step samples: as they stand, and with their clocks written as t."""
        return self.model.formulas, self.model.timed

    def front(self, solution: Solution) -> Front | None:
        return None

    # The error of a run.

    def compared_rows(self, count: int) -> Array:
        """Places among `count` rows. The first hold a fast outbreak, which even spacing misses."""
        early = np.geomspace(1, count, _COMPARED_ROWS) - 1
        return np.append(np.linspace(0, count - 1, _COMPARED_ROWS), early)

    def may_double_step(self, method: Method) -> bool:
        return True

    def grid_error(
        self, method: Method, values: Values, clock: Clock, times: Array, rows: Array
    ) -> Array | None:
        """By compartment, the error that no shorter step removes; None if it cannot be had."""
        return np.zeros(self.model.size)

    def trials(self, request: Request) -> Iterator[Trial]:
        """The runs of a convergence table."""
        solver = partial(reference.to_tolerance, is_hurried=request.is_hurried)
        return in_time.trials(request, solver)

    # Equilibria.

    def require_equilibria(self) -> None:
        """Refuses a model that a fault of its spec leaves without any."""

    def r0_notes(self) -> list[str]:
        """Any reason why R0 = 1 is not the threshold."""
        return []

    def equilibrium_notes(self) -> list[str]:
        """On which equilibria are listed."""
        return []

    def stability_notes(self, undecided: bool) -> list[str]:
        if undecided:
            return ["Where the rates have no derivative, eigenvalues cannot decide stability."]
        return []

    def eigenvalue_notes(self) -> list[str]:
        return []

    def modes(self, rest: Equilibrium) -> Modes | None:
        return None

    def require_branches(self) -> None:
        """Refuses a model whose equilibria cannot be followed along a parameter."""

    def for_continuation(self, notes: list[str]) -> Model:
        """The model whose equilibria a bifurcation diagram shows."""
        return self.model

    def default_span(self, name: str, span: tuple[float, float]) -> tuple[float, float]:
        """The part of this range that the parameter may take."""
        return span

    def frequency(self, size: float, values: Values) -> float:
        """At a Hopf point whose eigenvalues have this size."""
        return size

    def is_held(self, since: float, until: float) -> bool:
        """Whether the rates use one earlier state all this time, so that any state may rest."""
        return False

    # The audit.

    def audit_steps(self) -> set[float]:
        """Steps to try besides those of the model's time scale."""
        return set()

    def audit_length(self, step: float) -> int:
        """The steps in each run. Switching times split a long one, so fewer of those will do."""
        if not (spacing := self.model.spacing):
            return _AUDIT_STEPS
        return max(_FEWEST_AUDIT_STEPS, min(_AUDIT_STEPS, int(_MOST_SWITCHES * spacing / step)))

    def audit_start(self) -> Array:
        model = self.model
        if model.unsteady:
            return model.start(model.parameters)
        return steady(model).initial(model.parameters)

    def random_starts(self, start: Array, others: int) -> Iterator[Array]:
        """For an audit that has `others` already: the start's populations, shared out anew."""
        model, random = self.model, np.random.default_rng(0)
        groups = [] if model.signed else [g for g in model.network.populations if len(g) > 1]
        for _ in range(_AUDIT_STARTS - others):
            state = start * random.uniform(0.3, 1)
            for group in groups:
                # Below 1, Dirichlet's law often leaves a compartment nearly empty.
                state[group] = start[group].sum() * random.dirichlet(np.full(len(group), 0.7))
            yield state
