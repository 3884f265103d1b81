"""Runs stays and fractional orders: Volterra steps, with sums that their scheme weighs itself."""

import numpy as np

from nsfdcli.engine.backends.volterra import Volterra
from nsfdcli.engine.loops import signals
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.build import check_memory
from nsfdcli.progress import Progress


class WholeSteps(Volterra):
    """The last step may pass the end, and the state there lies on the line between two steps."""

    def _states(
        self, values: Values, start: Array, clock: Clock, h: float, progress: Progress | None
    ) -> tuple[int, Array, Array]:
        assert self.method.scheme.memory is not None
        check_memory(self.model, values)
        count, start = clock.steps, np.pad(start, (0, len(self.model.totals)))
        with np.errstate(all="ignore"):
            memory = self.method.scheme.memory(self._system, values, start, h, count)
        status, states, _ = self._steps(values, clock.start, h, *memory, progress)
        times = clock.start + h * np.arange(states.shape[1])
        if status == signals.DONE:
            if (beyond := times[-1] - clock.end) > clock.resolution:
                states[:, -1] += beyond / h * (states[:, -2] - states[:, -1])
            times[-1] = clock.end
        return status, times, states
