"""The one way in to the engine, for every kind of model."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from nsfdcli.engine.backends.grid import Grid
from nsfdcli.engine.backends.marching import Marcher
from nsfdcli.engine.backends.reference import Reference
from nsfdcli.engine.backends.volterra import Volterra
from nsfdcli.engine.backends.whole_steps import WholeSteps
from nsfdcli.engine.solution import Readout, Solution, joined
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.model import Model
from nsfdcli.models.stays.reading import require_kept
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.spec.errors import SpecError

Backend = Callable[[Values, Array, Clock, Array | int, Progress | None], Solution]


class Simulator:
    """A model with one scheme and one readout, to run at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout, planned: int = 0) -> None:
        """`planned` is the number of members in the whole study, where that is known."""
        self.model, self.method = model, method
        self._backend: Backend
        if model.events and (method.scheme.step is None or method.scheme.exact_first_delay):
            cause = f"'{method.scheme.name}' cannot fire events"
            raise SpecError(method.key, cause, "Leave out 'scheme', or choose another.")
        require_kept(model, ("model",), [*readout.saved, *readout.minima, *readout.maxima])
        if method.scheme.step is None:
            self._backend = Reference(model, readout)
        elif model.space:
            self._backend = Grid(model, method, readout)
        elif model.integrals:
            self._backend = Volterra(model, method, readout)
        elif model.has_memory:
            self._backend = WholeSteps(model, method, readout)
        else:
            self._backend = Marcher(model, method, readout, planned)

    @cached_property
    def denominator(self) -> Expr:
        groups = None if self.model.has_memory else self.model.groups
        system = self.method.system(groups.compact if groups else self.model)
        self.method.trace(system)
        return groups.writer.each(system.length)[0] if groups else system.length

    def _complete(self, values: Values, clock: Clock) -> Values:
        values = {**self.method.values(self.model, values), **values}
        if clock.step is not None:
            self.method.check_denominator(values, clock.step)
        return values

    def one(
        self,
        values: Values,
        clock: Clock,
        saves: Array | int,
        start: Array | None = None,
        progress: Progress | None = None,
    ) -> Solution:
        """One run. `saves` lists times, or is the number of steps from row to row."""
        start = self.model.start(values) if start is None else start
        return self._backend(self._complete(values, clock), start, clock, saves, progress).member()

    def runs_side_by_side(self) -> bool:
        """Whether members share one loop, and cost so little that thousands make one chunk."""
        return isinstance(self._backend, Marcher) and not self.method.scheme.exact_first_delay

    def many(
        self,
        values: Values,
        starts: Array,
        clock: Clock,
        saves: Array,
        progress: Progress | None = None,
    ) -> Solution:
        """One run for each of `starts`. A value is a number, or has an entry for each.

        Members run side by side where they share their timeline, and otherwise one by one.
        """
        values, backend = self._complete(values, clock), self._backend
        run: Backend = backend
        groups: Sequence[int | Array] = range(len(starts))
        if isinstance(backend, Marcher) and self.runs_side_by_side():
            varied = [values[name] for name in backend.timing(clock) if np.ndim(values[name])]
            if not varied:
                return backend.together(values, starts, clock, saves, progress)
            run, groups = backend.together, _alike(varied)
        parts = []
        for group in groups:
            if progress:
                progress(0)
            parts.append(run(_pick(values, group), starts[group], clock, saves, progress))
        as_asked = np.argsort(np.hstack(groups))
        return joined(parts).member(as_asked)


def _alike(columns: list[Array]) -> list[Array]:
    """The indices of the members, in groups that agree in every one of `columns`."""
    _, labels = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    labels = labels.ravel()
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _pick(values: Values, at: int | Array) -> Values:
    return {name: value[at] if np.ndim(value) else value for name, value in values.items()}
