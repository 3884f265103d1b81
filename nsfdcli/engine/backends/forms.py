"""A model and its readout as the loops take them: plain, or by group."""

from dataclasses import dataclass, replace
from functools import cached_property

from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.solution import Readout
from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model
from nsfdcli.schemes.adaptive.tolerance import TOLERANCES
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.scheme import POSITIVE
from nsfdcli.schemes.sliding import FIXED_STEP, Thresholds
from nsfdcli.schemes.system import option
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError

_FEW_COMPARTMENTS = 32  # so few run faster written out, with their values in registers


@dataclass(frozen=True)
class Form:
    model: Model
    readout: Readout
    parameters: list[Expr]  # the first slots

    @property
    def is_by_group(self) -> bool:
        return any(x.axes for x in self.model.states)


def _formulas(model: Model, readout: Readout) -> list[Expr]:
    return [*model.all_formulas, *readout.saved, *readout.minima, *readout.maxima]


def _lagged(model: Model, readout: Readout) -> list[Expr]:
    delayed = (past.value for past in pasts(_formulas(model, readout)))
    return list(dict.fromkeys(past.state for past in delayed if past.delay))


def _slides(compact: Model) -> bool:
    """Whether it can slide along a threshold in each group, which takes their rates one by one."""
    return any(each.symbol("side").axes for each in Thresholds(compact).sliding)


class Forms:
    """Both forms have their inputs and their results in the same order."""

    def __init__(self, model: Model, method: Method, readout: Readout) -> None:
        self._model, self._method, self._readout = model, method, readout
        self.given = [*model.parameters, *map(option, method.options)]
        self._common = [*self.given, *blocks.CLOCK, FIXED_STEP, *TOLERANCES]
        self._compact: Form | None = None
        self.lagged = _lagged(model, readout)  # the compartments whose start is an input too
        if model.groups and model.size > _FEW_COMPARTMENTS and not _slides(model.groups.compact):
            compact, writer = model.groups.compact, model.groups.writer
            parts = ("saved", "minima", "maxima")
            by_group = replace(readout, **{p: writer.gathered(getattr(readout, p)) for p in parts})  # type: ignore[arg-type]
            lagged = _lagged(compact, by_group)
            self.lagged = [x for whole in lagged for x in writer.each(whole)]
            self._compact = Form(compact, by_group, [*self._common, *map(blocks.start_of, lagged)])

    @cached_property
    def plain(self) -> Form:
        if self._model.size > limits.WRITTEN_OUT:
            cause = (
                f"here '{self._method.scheme.name}' solves for all {self._model.size:,} "
                f"compartments at once, which passes the limit of {limits.WRITTEN_OUT:,}"
            )
            remedy = "Leave out 'scheme' and 'step', and let every outflow vanish with its source."
            raise SpecError(self._method.key, cause, remedy)
        parameters = [*self._common, *map(blocks.start_of, self.lagged)]
        return Form(self._model, self._readout, parameters)

    @property
    def explicit(self) -> Form:
        """For a step that solves nothing."""
        return self._compact or self.plain

    @property
    def usual(self) -> Form:
        """For the scheme's own step. A Patankar step by group solves only within each group."""
        if self._compact is None or "theta" in self._method.options:
            return self.plain
        compact = self._compact.model
        # Such a sum counts flows, and must be weighted as each of them is.
        has_sums = any(
            node.op == "gather" and node.kinds & expr.DYNAMIC
            for rate in compact.accumulators.values()
            if all(rate is not flow.rate for flow in compact.flows)
            for node in expr.nodes([rate])
        )
        if POSITIVE in self._method.scheme.guarantees and (compact.crossings or has_sums):
            return self.plain
        return self._compact
