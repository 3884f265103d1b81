"""The difference equations of a spec, as the scheme's own definition writes them."""

from dataclasses import dataclass

from nsfdcli.models.build import build
from nsfdcli.models.evaluate import value_of
from nsfdcli.models.expr import Expr, H, nodes
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method, with_steps
from nsfdcli.schemes.spatial import GridSystem, system_for
from nsfdcli.schemes.system import Equation
from nsfdcli.spec.load import Experiment
from nsfdcli.studies import checks
from nsfdcli.studies.findings import Findings

_IMPLICIT = "Along each axis, a compartment u gives the v with v - h D d2(v) / dx^2 = u."
_DIFFERENCE = "Here d2 is the second difference."
_SPLITTING = (
    ["Diffusion follows, and v is the new state.", _IMPLICIT, _DIFFERENCE],
    [
        "These equations are applied with h/2 in place of h, before and after diffusion.",
        _IMPLICIT,
        "It then becomes the z with z - h D d2(z (u + v) / (2 v)) / dx^2 = u.",
        _DIFFERENCE,
    ],
)


@dataclass(frozen=True)
class Derivation:
    method: Method
    options: dict[str, float]
    equations: list[Equation]
    names: dict[Expr, tuple[str, str]]  # the name and stage of each formula that has one
    remarks: list[str]


@dataclass
class Derivations(Findings):
    model: Model
    schemes: list[Derivation]


def _derive(model: Model, method: Method) -> Derivation:
    system = system_for(model, method)
    step = system.trace()
    names = {x: (name, "n") for name, x in zip(system.names, system.x, strict=True)}
    names |= {x: (name, "n+1") for name, x in zip(system.names, system.new, strict=True)}
    for state, _, sides in system.stored if isinstance(system, GridSystem) else ():
        stage = next((e.stage for e in system.equations if e.value is state[0]), "n")
        for axis, each in zip("xy", sides, strict=False):
            names |= {
                x: (f"{name}_{axis}sum", stage) for x, name in zip(each, system.names, strict=True)
            }
        system.remarks.append(
            "A name with xsum or ysum is the sum of the two neighbours along that axis."
        )
    if method.scheme.splits:
        system.remarks += _SPLITTING[method.order - 1]
    for past in system.held:
        names[past] = past.value.state.value, "switch"
    for at, probe in enumerate(system.probes, start=1):
        x, c = probe.value.state.value, probe.value.c
        names[probe] = x, f"(past{at})"
        delay = probe.value.delay
        length = f"{value_of(delay, model.parameters):g}" if delay.op != "symbol" else delay.value
        when = f"min(t[n] + {c:g} h - {length}, t[n])" if c else f"t[n] - {length}"
        curve = "Hermite's cubic" if method.order > 2 else "a straight line"
        system.remarks.append(
            f"{x}[past{at}] is {x} at {when}: its history, or {curve} between steps."
        )
    for label, symbols in (("known", system.known), ("w", system.weights)):
        names |= {x: (f"{label}_{name}", "") for x, name in zip(symbols, system.names, strict=True)}
    states = [e for e in system.equations if e.name in system.names or e.value in step.remembered]
    for equation in [*states, *system.equations]:
        if equation.value.args:
            names.setdefault(equation.value, (equation.name, equation.stage))
    # Keep the states, and of the rest only what they refer to.
    needed = {equation.value for equation in states} | {*step.rejected.args[:1]}
    for equation in [*states, *reversed(system.equations)] * 2:
        if equation.value in needed:
            needed |= {
                *nodes(equation.shown.args or [equation.shown], lambda node: node not in names)
            }
    lines = {
        (e.name, e.stage): e
        for e in system.equations
        if e in states or (e.value in needed and names.get(e.value) == (e.name, e.stage))
    }
    options = dict(
        zip(method.options, method.values(model, model.parameters).values(), strict=True)
    )
    return Derivation(
        method,
        options,
        list(lines.values()),
        names | {H: ("h", "")},
        [*dict.fromkeys(system.remarks)],
    )


def derive(experiment: Experiment) -> Derivations:
    model = build(experiment)
    methods = with_steps(model, experiment.spec)
    derivations = [_derive(model, method) for method in methods]
    return Derivations(model, derivations, cautions=checks.cautions(experiment, model))
