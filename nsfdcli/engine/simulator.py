"""The one way in to the engine, for every kind of model."""

from collections.abc import Callable

from nsfdcli.engine.kernel import Progress
from nsfdcli.engine.marching import Marcher
from nsfdcli.engine.reference import Reference
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method


class Simulator:
    """A model with one scheme and one readout, to run at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout) -> None:
        self.model, self.method = model, method
        self._backend: Callable[..., Solution]
        if method.scheme.step is None:
            self._backend = Reference(model, readout)
        else:
            self._backend = Marcher(model, method, readout)

    def one(
        self,
        values: Values,
        clock: Clock,
        saves: Array | int,
        start: Array | None = None,
        progress: Progress | None = None,
    ) -> Solution:
        """One run. `saves` lists times, or is the number of steps from row to row."""
        values = {**self.method.values(self.model, values), **values}
        if clock.step is not None:
            self.method.check_denominator(values, clock.step)
        start = self.model.start(values) if start is None else start
        return self._backend(values, start[None], clock, saves, progress).member()

    def many(self, values: Values, start: Array, clock: Clock, saves: Array) -> Solution:
        """One run for each row of `start`. A value is a number, or has an entry for each."""
        values = {**self.method.values(self.model, values), **values}
        return self._backend(values, start, clock, saves)
