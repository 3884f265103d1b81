"""Warnings that the spec alone gives reason for."""

from collections.abc import Iterable, Iterator

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import flips
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.formulas.expr import ZERO, T, substitute
from nsfdcli.formulas.scope import match
from nsfdcli.models.delayed_outflows import DelayedOutflow, delayed_outflows
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model
from nsfdcli.spec.errors import SpecError, suggest
from nsfdcli.spec.formula import NAME
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.diagnostics.labels import unused_labels
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.kinds.registry import kind_for

_SAMPLES = 200
_JUST_AFTER = 1e-9  # of the run
_ROUND_OFF = 1e-12
# Sections whose formulas are compiled only by the commands that use them.
_LATER = {"exact", "record", "scheme", "audit", "sweep", "sensitivity", "fit", "control"}


def _mentioned(spec: Spec) -> list[str]:
    """Names in formulas that only some commands compile. To vary a name is not to use it."""
    sections = spec.model_dump(include=_LATER, exclude_none=True)
    for name in ("sweep", "sensitivity", "fit"):
        section = sections.get(name, {})
        sections[name] = [
            *section.get("outputs", {}).values(),
            *section.get("observe", {}).values(),
        ]
    sections.get("control", {}).pop("vary", None)
    return NAME.findall(str(list(sections.values())))


def _unused(experiment: Experiment, model: Model) -> Iterator[Caution]:
    spec = experiment.spec
    used = dict.fromkeys([*model.scope.used, *_mentioned(spec)])
    inputs = [name for name in model.scope.used if name not in model.outline]
    replaced: dict[str, Iterable[str]] = {"parameters": spec.parameters, "define": spec.define}
    for section, name in ((s, name) for s, names in replaced.items() for name in names):
        if section == "parameters" and name in spec.define:
            if not experiment.from_flag((section, name)):
                message = f"The value of '{name}' is not used, since 'define' replaces it."
                yield Caution("unused-parameter", message)
            continue
        if match(name.partition("[")[0], used):
            continue
        remedy = suggest(name, sorted(inputs), "Remove it, or check its spelling.")
        if experiment.from_flag((section, name)) and not experiment.declares((section, name)):
            raise SpecError((section, name), f"no formula uses '{name}'", remedy)
        yield Caution("unused-parameter", f"No formula uses '{name}'. {remedy}")


def _outflows_from_empty(
    experiment: Experiment, model: Model, exempt: set[int]
) -> Iterator[Caution]:
    """Each outflow is tried with its source empty, at many times and in random states."""
    plain = model.groups.compact if model.groups else model
    if not plain.network.unbounded or model.too_large:
        return
    emptying = model.network.unbounded - exempt
    backward = [Flow(flow.target, flow.source, -flow.rate) for flow in model.flows]
    suspects = [
        (flow.source, flow.target, substitute([flow.rate], {model.states[flow.source]: ZERO})[0])
        for flow in (*model.flows, *backward)
        if flow.source is not None and flow.source in emptying
    ]
    if model.signed or not suspects or not kind_for(model).has_flows:
        return
    rates, time = [rate for *_, rate in suspects], experiment.spec.time
    start, end = (time.start, time.end) if time else (0.0, 100.0)
    jumps = flips(rates, model.parameters, start, end)[:_SAMPLES]
    times = np.concatenate([np.linspace(start, end, _SAMPLES), jumps + _JUST_AFTER * (end - start)])
    random, size = np.random.default_rng(0), model.typical_size() / model.size
    samples = {name: size * random.random(len(times)) for name in expr.symbols(rates, expr.DYNAMIC)}
    samples |= {
        x: random.choice(nodes.ravel(), len(times)) for x, nodes in model.coordinates().items()
    }
    for symbol in model.parameters:
        ends = model.ranges[symbol]
        samples[symbol] = np.append(ends, random.uniform(*ends, len(times) - 2))
    found = evaluate(rates, {**model.parameters, **samples, T: times})
    largest = np.nan_to_num(found).max(axis=0)
    warned = set()  # once for all the groups of a compartment
    for (source, target, _), rate in zip(suspects, largest, strict=True):
        name = model.compartments[source]
        if rate > _ROUND_OFF * size and name.partition("[")[0] not in warned:
            warned |= {name.partition("[")[0]} - {name}
            flow = Flow(source, target, ZERO).arrow(model.compartments)
            yield Caution(
                "outflow-from-empty",
                f"The flow '{flow}' goes on when {name} is empty, so the model itself can go "
                f"negative. A positive scheme cuts it off instead. "
                f"Make it vanish with {name}, or look for a negative rate.",
            )


def _tables_outside(spec: Spec, model: Model) -> Iterator[Caution]:
    """Of those that are read at the present time."""
    if (time := spec.time) is None:
        return
    plain = model.groups.compact if model.groups else model
    for name, table in plain.tables.items():
        first, last = table.times[0], table.times[-1]
        is_outside = first < last and (first > time.end or last < time.start)
        if is_outside and table.formula in expr.nodes(plain.all_formulas):
            yield Caution(
                "table-outside-run",
                f"The table {name} has times from {first:g} to {last:g}, and none within the run. "
                "So it is a constant. Check 'time', and that any dates are saved as dates.",
            )


def _inconsistent_history(model: Model, outflow: DelayedOutflow, where: str) -> Caution:
    name = model.compartments[outflow.source]
    outcome = (
        f"So {name} goes negative, or a positive scheme cuts the outflow off"
        if outflow.overdraws
        else f"The other {outflow.held - outflow.due:.4g} never leave by it"
    )
    return Caution(
        "inconsistent-history",
        f"{name} starts at {outflow.held:.6g}, but the history gives its delayed outflow "
        f"{outflow.due:.6g} to take{where}. {outcome}. "
        "Change 'initial' or 'history' so that they agree.",
    )


def _histories(model: Model, varied: bool) -> Iterator[Caution]:
    """At the spec's values; and, where runs will vary them, at the ends of their ranges."""
    trials = {"": model.parameters}
    for name in model.parameters if varied else ():
        for end in model.ranges[name] if np.ptp(model.ranges[name]) else ():
            trials[f", at {name.value} = {end:g}"] = model.parameters | {name: end}
    warned = set()
    for where, values in trials.items() if model.initial else ():
        for outflow in delayed_outflows(model, values):
            if not (outflow.consistent or outflow.source in warned):
                warned.add(outflow.source)
                yield _inconsistent_history(model, outflow, where)


def cautions(experiment: Experiment, model: Model, varied: bool = False) -> list[Caution]:
    """`varied` says that the model will be run all over the ranges of its parameters."""
    echoes = {outflow.source for outflow in delayed_outflows(model, model.parameters)}
    return [
        *_unused(experiment, model),
        *unused_labels(experiment.spec, model),
        *_tables_outside(experiment.spec, model),
        *_outflows_from_empty(experiment, model, echoes),
        *_histories(model, varied),
        *kind_for(model).cautions(),
    ]
