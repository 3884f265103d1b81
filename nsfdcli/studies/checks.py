"""Warnings that the spec alone gives reason for."""

from collections.abc import Iterator

import numpy as np

from nsfdcli.models import expr
from nsfdcli.models.conditions import flips
from nsfdcli.models.evaluate import evaluate
from nsfdcli.models.expr import ZERO, T, substitute
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model
from nsfdcli.models.scope import match
from nsfdcli.spec.errors import SpecError, suggest
from nsfdcli.spec.formula import NAME
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.findings import Caution

_SAMPLES = 200
# Sections whose formulas are compiled only by the commands that use them.
_LATER = {"exact", "record", "scheme", "audit", "sweep", "sensitivity", "fit"}


def _mentioned(spec: Spec) -> list[str]:
    """Names in formulas that only some commands compile. To vary a name is not to use it."""
    sections = spec.model_dump(include=_LATER, exclude_none=True)
    for name in ("sweep", "sensitivity", "fit"):
        section = sections.get(name, {})
        sections[name] = [
            *section.get("outputs", {}).values(),
            *section.get("observe", {}).values(),
        ]
    return NAME.findall(str(list(sections.values())))


def _unused(experiment: Experiment, model: Model) -> Iterator[Caution]:
    spec = experiment.spec
    used = dict.fromkeys([*model.scope.used, *_mentioned(spec)])
    inputs = [name for name in model.scope.used if name not in model.compartments]
    replaced = {"parameters": spec.parameters, "define": spec.define}
    for section, name in ((s, name) for s, names in replaced.items() for name in names):
        if match(name, used):
            continue
        remedy = suggest(name, sorted(inputs), "Remove it, or check its spelling.")
        if experiment.from_flag((section, name)) and not experiment.declares((section, name)):
            raise SpecError((section, name), f"no formula uses '{name}'", remedy)
        yield Caution("unused-parameter", f"No formula uses '{name}'. {remedy}")


def _outflows_from_empty(experiment: Experiment, model: Model) -> Iterator[Caution]:
    """Each outflow is tried with its source empty, at many times and in random states."""
    backward = [Flow(flow.target, flow.source, -flow.rate) for flow in model.flows]
    suspects = [
        (flow.source, flow.target, substitute([flow.rate], {model.states[flow.source]: ZERO})[0])
        for flow in (*model.flows, *backward)
        if flow.source is not None and flow.source in model.network.unbounded
    ]
    if model.signed or model.integrals or not suspects:
        return
    rates, time = [rate for *_, rate in suspects], experiment.spec.time
    start, end = (time.start, time.end) if time else (0.0, 100.0)
    jumps = flips(rates, model.parameters, start, end)[:_SAMPLES]
    times = np.concatenate([np.linspace(start, end, _SAMPLES), jumps + 1e-9 * (end - start)])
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
    for (source, target, _), rate in zip(suspects, largest, strict=True):
        if rate > 1e-12 * size:
            name = model.compartments[source]
            flow = f"{name} -> {'' if target is None else model.compartments[target]}".strip()
            yield Caution(
                "outflow-from-empty",
                f"The flow '{flow}' goes on when {name} is empty, so the model itself can go "
                f"negative. A positive scheme cuts it off instead. "
                f"Make it vanish with {name}, or look for a negative rate.",
            )


def cautions(experiment: Experiment, model: Model) -> list[Caution]:
    return [*_unused(experiment, model), *_outflows_from_empty(experiment, model)]
