"""Runs Volterra equations: the shared step, on an even grid, with the sums over the whole past."""

import math

import numpy as np

from nsfdcli.engine.backends.far_sums import NEAR, shared_far_sums
from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.kernel import Kernel
from nsfdcli.engine.loops import convolve, signals
from nsfdcli.engine.solution import Readout, Solution, from_states
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.conditions import flips
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate
from nsfdcli.formulas.expr import T
from nsfdcli.models import integrals
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.system import option
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError

_ON_GRID = 1e-9  # a time within this share of a step from a point of the grid is on it

_ALL_NEAR = 4 * NEAR  # with no more weights, direct sums are faster than transforms

# For a rough count of the operations in a step.
_STEP_COST = 8  # for each operation in its formulas
_NEAR_COST = 3  # for each term of the near sums


class Volterra:
    def __init__(self, model: Model, method: Method, readout: Readout) -> None:
        self.model, self.method, self.readout = model, method, readout
        self._system = method.system(model)
        self._parameters = [*model.parameters, *map(option, method.options)]
        program = blocks.convolving(self._system, method.trace(self._system), self._parameters)
        self._cost = _STEP_COST * program.operations(["step"])
        self._kernel = Kernel(program, convolve)

    def _check(self, values: Values, clock: Clock, h: float) -> None:
        if clock.steps > (most := limits.VOLTERRA_VALUES // len(self._system.known)):
            cause = f"a run of this model keeps every step, and is limited to {most:,} of them"
            raise SpecError(("time", "step"), cause, "Take a longer step or a shorter run.")
        for time in flips(self.model.sampled_rates, values, clock.start, clock.end):
            if abs(math.remainder(time - clock.start, h)) > _ON_GRID * h:
                cause = f"the rate jumps at t = {time:g}, and a step with memory cannot be split"
                raise SpecError(("time", "step"), cause, "Choose a step that lands on that time.")

    def _terms(
        self, values: Values, start: Array, times: Array, ages: Array
    ) -> tuple[Array, Array]:
        """The forcing at each time after the first, and the weights between `ages`."""
        parts, here = self.model.integrals, {**values, T: times[0]}
        at_start = evaluate([part.forcing for part in parts], here)
        forcing = evaluate([part.forcing for part in parts], {**values, T: times[1:]}).T
        # Another start, as in an audit, scales the forcing.
        scale = np.divide(start, at_start, out=np.ones(len(at_start)), where=at_start != 0)
        forcing = forcing * scale[:, None]
        kernels = [integrals.Kernel(part.kernel, values) for part in parts]
        weights = np.array([self.method.weigh(self._system, kernel, ages) for kernel in kernels])
        scheme = self.method.scheme
        assert scheme.quadrature is not None
        if share := scheme.quadrature.first * (ages[-1] - ages[-2]):
            initial = {**here, **bind(self.model.states, start)}
            first_rates = evaluate([part.rate for part in parts], initial)
            since_start = [kernel(times[1:] - times[0], -1) for kernel in kernels]
            forcing += share * first_rates[:, None] * since_start
        if not np.isfinite(weights).all():
            cause = f"the kernel is not finite at the times where '{scheme.name}' needs it"
            remedy = "The scheme nsfd needs only its integrals."
            raise SpecError(("model", "integrals"), cause, remedy)
        return np.ascontiguousarray(forcing), weights

    def _steps(
        self,
        values: Values,
        t: float,
        h: float,
        start: Array,
        forcing: Array,
        weights: Array,
        progress: Progress | None,
    ) -> tuple[int, Array, Array]:
        """How the steps ended, the states, and the terms that they left for later sums."""
        count, w, job = forcing.shape[1], self._kernel.workspace(), np.zeros(signals.JOB_SIZE)
        longest_lag = np.flatnonzero(weights.any(axis=0)).max(initial=0)
        weights = np.ascontiguousarray(weights[:, : longest_lag + 1])
        w[: len(self._parameters)] = [values[name] for name in self._parameters]
        near = NEAR if weights.shape[1] > _ALL_NEAR else _ALL_NEAR
        job[[signals.START, signals.STEP, signals.STRIDE]] = t, h, near
        sums, doubts, kept = np.zeros((3, *forcing.shape))
        states = np.zeros((len(start), count + 1))
        far = shared_far_sums(weights) if near == NEAR else []
        states[:, 0], done, status = start, 0, signals.DONE
        cost = self._cost + _NEAR_COST * len(weights) * min(weights.shape[1], near)
        self._kernel.expect(count * cost)
        scales = np.ones(len(weights))
        while done < count and status == signals.DONE:
            if done > 0:
                for at, each in enumerate(far):
                    each.update(done, kept[at], sums[at], doubts[at])
            job[signals.STOP] = min(done + near, count)
            status = self._kernel(w, job, forcing, weights, sums, doubts, kept, scales, states)
            done = int(job[signals.ROW])
            if progress:
                progress(done / count)
        return status, states[:, : done + 1], kept

    def _states(
        self, values: Values, start: Array, clock: Clock, h: float, progress: Progress | None
    ) -> tuple[int, Array, Array]:
        """How the run ended, its times, and the state at each."""
        whole = math.floor((clock.span + clock.resolution) / h)
        ages = h * np.arange(whole + 1)
        times = clock.start + ages
        terms = self._terms(values, start, times, ages)
        status, states, kept = self._steps(values, clock.start, h, start, *terms, progress)
        if (rest := clock.end - times[-1]) > clock.resolution and status == signals.DONE:
            # The last, shorter step has weights of its own, so its sum is made directly.
            ends = np.array([clock.start, clock.end])
            forcing, weights = self._terms(values, start, ends, np.append(0, rest + ages))
            forcing += (weights[:, 1:] * kept[:, ::-1]).sum(axis=1, keepdims=True)
            status, last, _ = self._steps(
                values,
                t=times[-1],
                h=rest,
                start=states[:, -1],
                forcing=forcing,
                weights=weights[:, :1],
                progress=None,
            )
            states, times = np.hstack([states, last[:, 1:]]), np.append(times, clock.end)
        times[-1] = clock.end
        return status, times[: states.shape[1]], states

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        assert clock.step is not None
        h = min(clock.step, clock.span)
        self._check(values, clock, h)
        status, times, states = self._states(values, start, clock, h, progress)
        if isinstance(saves, int):
            saves = np.union1d(times[::saves], times[-1:])
        saves = saves[saves <= times[-1]]
        between = np.array([np.interp(saves, times, each) for each in states])

        def at(when: Array, state: Array) -> Values:
            return {**values, **bind(self._system.x, state.T), T: when}

        return from_states(
            self.readout,
            saved=at(saves, between),
            every=at(times, states),
            final=states[: len(self.model.variables), -1],
            steps=len(times) - 1,
            status=status,
        )
