"""Sets up a time loop: for one member, or for many side by side."""

from functools import cached_property

import numpy as np

from nsfdcli.engine.backends import delay_start
from nsfdcli.engine.backends.adaptive_steps import AdaptiveSteps
from nsfdcli.engine.backends.fixed_steps import FixedSteps
from nsfdcli.engine.backends.forms import Forms
from nsfdcli.engine.backends.task import Inputs, Task, inputs_of
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock, Timeline, timeline
from nsfdcli.formulas import landmarks
from nsfdcli.formulas.conditions import conditions
from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.formulas.expr import PARAMETER, Expr, symbols
from nsfdcli.formulas.past import delays
from nsfdcli.formulas.settings import at_start
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method

_TRACE = 1e-3  # of the smallest initial value that is not zero


class Marcher:
    """Simulates a model with one scheme, at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout, planned: int = 0) -> None:
        self.model, self.method, self.readout, self._planned = model, method, readout, planned
        everything = [*model.all_formulas, *readout.saved, *readout.minima, *readout.maxima]
        self._delays, self._forms = delays(everything), Forms(model, method, readout)
        self._settings = Evaluator(at_start(model.settings))
        self._lengths = Evaluator(self._delays)
        places = {x: at for at, x in enumerate(model.variables)}
        self._lagged = [places[x] for x in self._forms.lagged]
        self._watched = [*readout.minima, *readout.maxima] if method.scheme.is_dense else []
        self._last: tuple[object, Timeline] | None = None

    @cached_property
    def _fixed(self) -> FixedSteps:
        return FixedSteps(self._forms.usual, self.method)

    @cached_property
    def _adaptive(self) -> AdaptiveSteps:
        return AdaptiveSteps(self.model, self.method, self._forms)

    @cached_property
    def _fixed_timing(self) -> list[Expr]:
        clocked = conditions(
            [*self.model.formulas, *self.model.triggers, *self.model.history.values()]
        )
        return symbols([*self._delays, *clocked], PARAMETER)

    @cached_property
    def _adaptive_timing(self) -> list[Expr]:
        courses = [*self.model.timed, *self.model.history.values(), *self._watched]
        flipping = symbols(conditions(courses), PARAMETER)
        return [*dict.fromkeys([*self._fixed_timing, *flipping, *landmarks.parameters(courses)])]

    def timing(self, clock: Clock) -> list[Expr]:
        """The parameters that move the stops. Members run side by side only if they share these."""
        return self._fixed_timing if clock.step else self._adaptive_timing

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        return self.together(values, start[None], clock, saves, progress)

    def _inputs(self, values: Values, starts: Array, clock: Clock) -> Inputs:
        """The values of a form's parameters, then the first state."""
        is_shared = len(starts) == 1 or not starts.strides[0]
        start = starts[0] if is_shared else starts.T
        least = np.where(start != 0, abs(start), np.inf).min(axis=0)
        trace = _TRACE * np.where(least < np.inf, least, 1)
        state = [*start, *[0.0] * len(self.model.totals)]
        if self.model.settings:
            state += [*np.moveaxis(self._settings(values), -1, 0)]
        known = [values[name] for name in self._forms.given]
        known += [clock.start, clock.resolution, clock.step or 0]
        known += [clock.tolerance or 0, clock.absolute_tolerance, trace]
        known += [state[at] for at in self._lagged]
        return inputs_of([*known, *state], len(starts))

    def _timeline(self, values: Values, clock: Clock, saves: Array | None, depth: int) -> Timeline:
        """The chunks of a study, and the trials of a fit, mostly share one."""
        timing = [values[name] for name in self.timing(clock)]
        key = clock, depth, None if saves is None else saves.tobytes(), timing
        if (last := self._last) is None or last[0] != key:
            line = timeline(self.model, values, clock, saves, depth, self._watched)
            last = self._last = key, line
        return last[1]

    def together(
        self,
        values: Values,
        starts: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None = None,
    ) -> Solution:
        """Run each of `starts`. `saves` lists times, or for one member is a number of steps."""
        first = {name: v.flat[0] if isinstance(v, np.ndarray) else v for name, v in values.items()}
        stride, listed = (saves, None) if isinstance(saves, int) else (0, saves)
        depth = delay_start.rough_delays(self.model, self.method.order, first, starts, clock)
        task = Task(
            clock=clock,
            line=self._timeline(first, clock, listed, depth),
            inputs=self._inputs(values, starts, clock),
            stride=stride,
            delays=self._lengths(first) if self._delays else np.zeros(0),
        )
        if clock.step is None:
            return self._adaptive(task, self._planned, progress)
        exact_states = np.zeros((0, 1))
        if self.method.scheme.exact_first_delay:
            exact_states = delay_start.exact_steps(self.model, first, starts[0], clock, task.line)
        return self._fixed(task, exact_states, self._planned, progress)
