"""Runs a scheme under controls, with the exact gradients of its steps (the discrete adjoint)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.kernel import Kernel
from nsfdcli.engine.loops import shooting
from nsfdcli.formulas.calculus import pullback
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr, substitute
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.step import State, fresh_symbols
from nsfdcli.schemes.system import Curve, System


class _Controlled(System):
    """Within a step, each control runs along a line."""

    def __init__(self, model: Model, order: int, controls: Sequence[Expr]) -> None:
        super().__init__(model, order)
        self.controls, self.ends = controls, fresh_symbols("control", 2 * len(controls))

    def plainly_at(
        self, c: Expr | float, state: State, formulas: Sequence[Expr], curve: Curve | None = None
    ) -> list[Expr]:
        each = zip(self.controls, self.ends[::2], self.ends[1::2], strict=True)
        now = substitute(formulas, {u: (1 - c) * first + c * last for u, first, last in each})
        return super().plainly_at(c, state, now, curve)


@dataclass(frozen=True)
class Course:
    times: Array
    controls: Array  # by step, control, and its start and end
    states: Array
    fell: Array  # whether each step is that of the fallback


class Shooter:
    def __init__(self, model: Model, method: Method, controls: Sequence[Expr]) -> None:
        self.model, self._system = model, _Controlled(model, method.order, controls)
        self._step = method.trace(self._system)
        self._start = np.pad(model.start(model.parameters), (0, len(model.totals)))

    def _kernel(self, may_fall: bool) -> tuple[Kernel, Array, int]:
        system, step, program = self._system, self._step, Program(1)
        costates = fresh_symbols("costate", len(system.x))
        program.reserve("PARAMETER", [*self.model.parameters])
        program.reserve("STATE", system.x)
        new = program.reserve("NEW", system.new)
        program.reserve("CONTROL", system.ends)
        costate = program.reserve("COSTATE", costates)
        switching = program.reserve("SWITCHING", len(system.ends))
        pulls = {"pull": step.next}
        if may_fall and step.fallback:
            blocks.stepping(program, system, step)
            pulls["pull_fallback"] = step.fallback
        else:
            program.constants["FALLBACK"] = False
            program.block("step", (new, step.next), count=step.rejected)
        for name, result in pulls.items():
            found = pullback(result, costates, [*system.x, *system.ends])
            program.block(
                name, (costate, found[: len(costates)]), (switching, found[len(costates) :])
            )
        kernel = Kernel(program, shooting)
        w = kernel.workspace()
        w[: len(self.model.parameters)] = [*self.model.parameters.values()]
        return kernel, w, program.operations(["pull"])

    @cached_property
    def _plain(self) -> tuple[Kernel, Array, int]:
        """Most problems never need the fallback, which is far longer to compile."""
        return self._kernel(may_fall=False)

    @cached_property
    def _guarded(self) -> tuple[Kernel, Array, int]:
        return self._kernel(may_fall=True)

    def _call(self, course: Course, lasts: Array, seeds: Array) -> Array:
        kernel, w, cost = self._guarded if course.fell.any() else self._plain
        controls = course.controls.reshape(len(course.fell), -1)
        slopes = np.zeros((len(lasts), *controls.shape))
        kernel.expect(cost * (lasts.sum() or len(controls)))
        kernel(w, course.times, controls, course.states, course.fell, lasts, seeds, slopes)
        return slopes.reshape(len(lasts), *course.controls.shape)

    def run(self, times: Array, controls: Array) -> Course:
        states = np.empty((len(times), len(self._start)))
        states[0], nothing = self._start, (np.zeros(0, np.int64), np.zeros((0, 1)))
        course = Course(times, np.ascontiguousarray(controls), states, np.zeros(len(controls)))
        self._call(course, *nothing)
        if course.fell.any():
            self._call(course, *nothing)
        return course

    def slopes(self, course: Course, lasts: Array, seeds: Array) -> Array:
        """For each row, the derivative by the controls of its seed times its last state."""
        return self._call(course, lasts.astype(np.int64), np.ascontiguousarray(seeds))
