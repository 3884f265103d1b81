"""Reaction-diffusion models, on a line or a rectangle."""

from collections.abc import Iterator, Sequence

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.modes import dispersion, has_modes
from nsfdcli.dynamics.spectra.stability import eigenvalues, is_stable
from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.figures import PlotSpec
from nsfdcli.studies import fronts
from nsfdcli.studies.fronts import Front
from nsfdcli.studies.kinds.kind import Kind, Modes
from nsfdcli.studies.refinement import grids, in_space
from nsfdcli.studies.refinement.request import Request, Trial

_FRAMES = 100  # that a run saves unasked; fewer if they would hold more than _FRAME_VALUES
_FRAME_VALUES = 3 * 10**7
_COMPARED_FRAMES = 6
_SHORTER_AUDIT = 5  # times, since each step covers a grid


class Spatial(Kind):
    is_uniform = False
    has_past = False
    tracks_underflow = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        assert model.space is not None
        self.space = model.space

    @property
    def axes(self) -> dict[str, Array]:
        return dict(zip("xy", self.space.axes, strict=False))

    @property
    def has_boundary_source(self) -> bool:
        return bool(self.space.fixed)

    @np.errstate(all="ignore")
    def means(self, states: Array) -> Array:
        return np.array([self.space.mean(frame) for frame in states])

    @np.errstate(all="ignore")
    def largest_totals(self, groups: Sequence[list[int]], maxima: Array, means: Array) -> Array:
        """Only the mean has a bound, since the compartments may move apart."""
        return np.array([means[:, members].sum(axis=1).max(axis=0) for members in groups])

    def check_plot(self, plot: PlotSpec) -> None:
        if plot.phase:
            raise SpecError(("plot", "phase"), "this needs a model without 'space'", "Remove it.")
        if plot.panels is False:
            raise SpecError(("plot", "panels"), "each field needs its own panel", "Remove it.")

    def run_notes(self) -> list[str]:
        if np.allclose(self.space.spacings, self.space.step, rtol=1e-9, atol=0):  # round-off
            return []
        used = " and ".join(f"{spacing:.6g}" for spacing in self.space.spacings)
        return [f"The space step is {used}, so that it divides the domain."]

    def output_notes(self) -> list[str]:
        return ["final and at are means over the domain; peak and minimum cover every node."]

    def default_stride(self, steps: int, width: int) -> int:
        frames = max(1, min(_FRAMES, _FRAME_VALUES // width))
        return max(1, round(steps / frames))

    def front(self, solution: Solution) -> Front | None:
        return fronts.front(self.model, self.space, solution)

    def compared_rows(self, count: int) -> Array:
        return np.linspace(0, count - 1, _COMPARED_FRAMES)

    def may_double_step(self, method: Method) -> bool:
        """An explicit step may be stable at h and not at 2h."""
        return method.scheme.splits

    def grid_error(
        self, method: Method, values: Values, clock: Clock, times: Array, rows: Array
    ) -> Array | None:
        return grids.error(self.model, method, values, clock, times, rows)

    def trials(self, request: Request) -> Iterator[Trial]:
        return in_space.trials(request, self.space)

    def r0_notes(self) -> list[str]:
        note = (
            "R0 is that of the model without losses through the boundary, so the infection may "
            "die out though R0 is above 1."
        )
        return [note] if self.space.fixed else []

    def equilibrium_notes(self) -> list[str]:
        note = "Only uniform states that have the boundary values are listed."
        return [note] if self.space.fixed else []

    def stability_notes(self, undecided: bool) -> list[str]:
        if undecided and not self.space.is_even:
            return ["With diffusion that depends on position, stability is not decided."]
        if undecided and not has_modes(self.model, self.model.parameters):
            return ["With fixed and no-flux boundaries side by side, stability is not decided."]
        return super().stability_notes(undecided)

    def modes(self, rest: Equilibrium) -> Modes:
        model, values = self.model, self.model.parameters
        without = is_stable(eigenvalues(model.uniform(), rest.state, values, rest.neutral))
        if rest.stable is None:
            return Modes(None, without)
        return Modes(dispersion(model, rest.state, values), without)

    def require_branches(self) -> None:
        if self.space.fixed:
            cause = (
                "with a fixed boundary the endemic states are not uniform, and cannot be followed"
            )
            raise SpecError(("space", "boundary"), cause, "Use 'nsfd analyze' or 'nsfd sweep'.")

    def for_continuation(self, notes: list[str]) -> Model:
        notes.append(
            "These are the uniform states without diffusion; 'nsfd analyze' adds its modes."
        )
        return self.model.uniform()

    def audit_steps(self) -> set[float]:
        """One at which explicit diffusion is stable: half the limit dx^2 / (4 D) of a rectangle."""
        here = {**self.model.parameters, **self.space.coordinates()}
        fastest = evaluate(self.space.diffusion, here).max()
        if not fastest:
            return set()
        return {float(f"{min(self.space.spacings) ** 2 / (8 * fastest):.1g}")}

    def audit_length(self, step: float) -> int:
        return super().audit_length(step) // _SHORTER_AUDIT

    def audit_start(self) -> Array:
        return self.model.start(self.model.parameters)

    def random_starts(self, start: Array, others: int) -> Iterator[Array]:
        """One rough field, which holds every mode."""
        yield start * np.random.default_rng(0).uniform(0, 1, start.shape)


KIND = Spatial
