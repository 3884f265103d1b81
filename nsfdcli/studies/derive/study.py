"""The difference equations of a spec, as the scheme's own definition writes them."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import bind, evaluate
from nsfdcli.formulas.expr import Axis, Expr, H, T, nodes, substitute, symbol
from nsfdcli.formulas.factoring import tidied
from nsfdcli.formulas.groups.arrays import Role
from nsfdcli.formulas.terms import Expander
from nsfdcli.models.build import build
from nsfdcli.models.flows import Flow
from nsfdcli.models.model import Model, parameter
from nsfdcli.models.stays.separation import to_print
from nsfdcli.schemes.method import Method, with_steps
from nsfdcli.schemes.scheme import POSITIVE
from nsfdcli.schemes.spatial import GridSystem, reach
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import Equation, option
from nsfdcli.spec.load import Experiment
from nsfdcli.spec.schema import Spec
from nsfdcli.studies.derive.letters import Letters
from nsfdcli.studies.diagnostics import spec_checks
from nsfdcli.studies.findings import Findings
from nsfdcli.studies.kinds.registry import kind_for

_SAMPLES = 400
_IMPLICIT = "Along each axis, a compartment `u` gives the `v` with `v - h D d2(v) / dx^2 = u`."
_DIFFERENCE = "Here `d2` is the second difference."
_SPLITTING = (
    ["Diffusion follows, and `v` is the new state.", _IMPLICIT, _DIFFERENCE],
    [
        "These equations are applied with `h/2` in place of `h`, before and after diffusion.",
        _IMPLICIT,
        "It then becomes the `z` with `z - h D d2(z (u + v) / (2 v)) / dx^2 = u`.",
        _DIFFERENCE,
    ],
)
_UNEVEN = {
    True: "`D` depends on position, so `D d2(v)` stands for the sum over both neighbours of their "
    "difference from `v`, each times the harmonic mean of `D` between the two nodes.",
    False: "`D` depends on position, so each neighbour in such a sum is taken times the harmonic "
    "mean of `D` between the two nodes. A name with xD or yD is the sum of those two means.",
}


Label = tuple[str, str]  # a name, and its stage or index


@dataclass(frozen=True)
class Derivation:
    method: Method
    lines: list[tuple[Expr, Expr]]  # the value of each symbol in these formulas is its label
    remarks: list[str]  # their formulas stand between backquotes
    indices: dict[Axis, tuple[str, str]]


@dataclass
class Derivations(Findings):
    model: Model
    schemes: list[Derivation]


def _one_way(model: Model, spec: Spec) -> list[Flow]:
    """The flows that could turn negative, but do not however the start's people are shared out."""
    flows, random = model.network.reversible, np.random.default_rng(0)
    start = model.start(model.parameters).reshape(-1, model.size).mean(axis=0)
    states = np.tile(start, (_SAMPLES, 1))
    for group in model.network.populations:
        states[1:, group] = start[group].sum() * random.dirichlet([0.5] * len(group), _SAMPLES - 1)
    rates = model.at_rest([flow.rate for flow in flows])
    times = np.linspace(model.origin, spec.time.end if spec.time else model.origin + 1e3, _SAMPLES)
    values = model.parameters | dict.fromkeys(expr.symbols(rates, expr.TIME), times)
    values |= {x: random.choice(at.ravel(), _SAMPLES) for x, at in model.coordinates().items()}
    lowest = evaluate(rates, values | bind(model.states, states)).min(axis=0)
    return [flow for flow, low in zip(flows, lowest, strict=True) if low >= 0]


class _Deriver:
    def __init__(self, whole: Model, model: Model, method: Method, step: float | None) -> None:
        """`model` is the one to print, which is compact where the `whole` has groups."""
        self.whole, self.method, self.letters = whole, method, Letters(model.scope.names)
        self.scales = whole.groups.scales if whole.groups else []
        # A parameter that is given by group stands for its values, and has no equation.
        given = {n: f for n, f in model.derived.items() if f.axes and n in self.scales}
        derived = {name: f for name, f in model.derived.items() if name not in given}
        self.model = model = replace(model, derived=derived)
        self.system = system = method.system(model)
        lengths = evaluate(whole.delays, whole.parameters)
        system.within_delays = bool((lengths >= (step or 0)).all() and lengths.all())
        self.step: Step = method.trace(system)
        self.remarks = list(system.remarks)
        self.indices: list[tuple[Label, Expr]] = []  # each delay as a number of steps
        self.present: dict[Expr, Expr] = {}  # of each named formula at an earlier time
        self.labels: dict[Expr, Label] = {H: (self.letters("h"), "")}
        self.labels |= {formula: (name, "") for name, formula in given.items()}
        self._label_symbols()
        self._label_grid()
        self._label_delays()
        # A state comes first, so that its own name is the one that stands for it.
        self.states = [e for e in system.equations if self._is_state(e)]
        for equation in [*self.states, *system.equations]:
            if equation.value.args or equation.value.axes or equation.value.kinds & expr.STATE:
                self.labels.setdefault(equation.value, self._label(equation))

    def _is_state(self, equation: Equation) -> bool:
        if equation.is_users:
            return equation.name in self.system.names
        return equation.value in self.step.remembered and not self.model.stays

    def _label(self, equation: Equation) -> Label:
        # A scheme's N[n+1] is the model's N. Its other names are its own.
        shared = equation.is_users or equation.stage == "n+1" or equation.name.endswith("'")
        name = equation.name if shared else self.letters(equation.name)
        return name, self.letters.in_text(equation.stage)

    def _label_symbols(self) -> None:
        system, letters, n = self.system, self.letters, self.letters("n")
        self.labels |= {T: ("t", n), MIDDLE: ("t", f"{n}+1/2")}
        for at, name in enumerate(system.names):
            self.labels |= {system.x[at]: (name, n), system.new[at]: (name, f"{n}+1")}
        for name, known, weight in zip(system.sum_names, system.known, system.weights, strict=True):
            self.labels |= {
                known: (letters(f"known_{name}"), ""),
                weight: (letters(f"w_{name}"), ""),
            }
        self.labels |= {past: (str(past.value.state.value), "switch") for past in system.held}
        self.labels |= {
            option(name): (letters(name), "") for name in [*self.method.options, "dx", "dy"]
        }

    def _label_grid(self) -> None:
        system = self.system
        for state, _, sides in system.stored if isinstance(system, GridSystem) else ():
            stage = next((e.stage for e in system.equations if e.value is state[0]), "n")
            for axis, each in zip("xy", sides, strict=False):
                for x, name in zip(each, system.names, strict=True):
                    self.labels[x] = self.letters(f"{name}_{axis}sum"), self.letters.in_text(stage)
            self.remarks.append(
                "A name with xsum or ysum is the sum of the two neighbours along that axis."
            )
        if self.method.scheme.splits:
            self.remarks += _SPLITTING[self.method.order - 1]
        if self.model.space and not self.model.space.is_even:
            for at, name in enumerate(self.model.compartments):
                for position, letter in enumerate("xy"):
                    self.labels[reach(at, position)] = self.letters(f"{name}_{letter}D"), ""
            self.remarks.append(_UNEVEN[self.method.scheme.splits])

    def _label_delays(self) -> None:
        """I(t - tau) is I[n-m], where m is tau / h; and so is a named formula at that time."""
        system, n = self.system, self.letters("n")
        delays = list(dict.fromkeys(probe.value.delay for probe in system.probes))
        counts = [self.letters(f"m_{k + 1}" if delays[1:] else "m") for k in range(len(delays))]
        self.indices = [((m, ""), delay / H) for m, delay in zip(counts, delays, strict=True)]
        earlier: dict[str, dict[Expr, Expr]] = {}
        for probe in system.probes:
            stage = f"+{Fraction(probe.value.c).limit_denominator(100)}" if probe.value.c else ""
            index = f"{n}{stage}-{counts[delays.index(probe.value.delay)]}"
            self.labels[probe] = str(probe.value.state.value), index
            earlier.setdefault(index, {})[probe.value.state] = probe
        for index, probes in earlier.items():
            for name, formula in self.model.definitions.items():
                states = expr.symbols([formula], expr.DYNAMIC | expr.TIME)
                if formula.args and states and all(x in probes for x in states):
                    [moved] = substitute([formula], probes)
                    self.labels[moved], self.present[moved] = (name, index), formula
        if any(delay.axes for delay in delays):
            self.remarks.append("A delay in an index is that of the compartment's own group.")
        if system.held:
            self.remarks.append("The index 'switch' is that of the latest switching time.")
        if delays:
            curve = "Hermite's cubic" if self.method.order > 2 else "a straight line"
            self.remarks.append(
                f"At an index that is not whole, a value lies on {curve} between the steps. "
                "Before the start it is the history."
            )
        if any(probe.value.c for probe in system.probes):
            long = "These equations are for steps no longer than a delay."
            self.remarks.append(
                long if system.within_delays else "An index past `n` stands for `n`."
            )

    def _needed(self) -> list[Equation]:
        """The states, and of the rest only what they refer to."""
        equations = self.system.equations
        defining = {e.value: e for e in equations if self.labels.get(e.value) == self._label(e)}
        waiting = [
            *self.states,
            *(
                defining[c]
                for c in nodes([self.step.rejected], lambda n: n not in defining)
                if c in defining
            ),
        ]
        for equation in waiting:
            for node in nodes(
                equation.shown.args or [equation.shown], lambda n: n not in self.labels
            ):
                found = defining.get(self.present.get(node, node))
                if found and found not in waiting:
                    waiting.append(found)
        wanted = {self._label(equation): equation for equation in waiting}
        return [
            wanted[label] for label in dict.fromkeys(map(self._label, equations)) if label in wanted
        ]

    def _written(self, formula: Expr, label: Label) -> Expr:
        """With a symbol for each part that has a name, but for the one that it defines."""
        others = (node for node, own in self.labels.items() if own != label or not node.args)
        named = {node: symbol(self.labels[node], node.kinds, node.axes) for node in others}
        named |= dict.fromkeys(map(parameter, self.scales), expr.ONE)
        return tidied(Expander(), substitute([formula], named)[0])

    def derivation(self, one_way: list[str]) -> Derivation:
        model, method = self.model, self.method
        options = zip(
            method.options, method.values(self.whole, model.parameters).values(), strict=True
        )
        lines = [((self.letters(name), ""), expr.number(value)) for name, value in options]
        lines += self.indices
        sides = [(symbol(label, 0, formula.axes), formula) for label, formula in lines]
        given = self.system.given
        sides += [(symbol(self._label(e), 0, e.value.axes), e.shown) for e in given]
        sides += [(symbol(self._label(e), 0, e.value.axes), e.shown) for e in self._needed()]
        remarks = [self.letters.in_text(remark) for remark in dict.fromkeys(self.remarks)]
        if self.letters("h") != "h":
            remarks.insert(0, f"The step is `{self.letters('h')}`.")
        is_patankar = POSITIVE in method.scheme.guarantees and not method.scheme.model
        if is_patankar and kind_for(model).has_flows:
            remarks += one_way
        is_compact = self.whole.groups and model.state_axes
        axes = self.whole.groups.axes if self.whole.groups and is_compact else ()
        indices = {axis: self.letters.indices() for axis in axes}
        remarks += _of_groups(model, indices, is_patankar)
        remarks += _of_events(self.whole)
        written = [(left, self._written(right, left.value)) for left, right in sides]
        return Derivation(method, written, remarks, indices)


def _of_groups(model: Model, indices: dict[Axis, tuple[str, str]], is_patankar: bool) -> list[str]:
    found = [f"{i} and {j} run over the groups of {axis.name}." for axis, (i, j) in indices.items()]
    roles = [route.role for each in model.crossings for route in each.routes]
    if Role.NEXT in roles:
        found.append("Nothing comes from before the first group.")
    if None in roles:
        found.append("The diagonal of a matrix of moves counts as zero.")
    if is_patankar and roles:
        found.append("The equations of all groups are solved together, as one linear system.")
    return found


def _of_events(model: Model) -> list[str]:
    found = ["A step ends at each event, which then makes its changes."] * bool(model.events)
    if model.thresholds:
        found.append(
            "A step ends where a condition on the state flips. While the state slides along one, "
            "the rates are the mixture of both sides that keeps it there."
        )
    return found


def _provisos(model: Model, one_way: list[Flow]) -> list[str]:
    """The guards that the run has and the printed equations leave out."""
    names = model.compartments
    found = [
        f"The flow '{flow.arrow(names)}' is taken to be positive. Where it is not, it "
        "runs the other way."
        for flow in one_way
    ]
    sources = model.network.unbounded - {flow.target for flow in one_way}
    if emptied := [names[at] for at in sorted(sources)]:
        found.append(f"Nothing flows out of {' or '.join(emptied)} while it is empty.")
    return found


def derive(experiment: Experiment) -> Derivations:
    model, spec = build(experiment), experiment.spec
    shown = model.groups.compact if model.groups else model
    shown = to_print(model) if model.stays else shown
    one_way, step = _one_way(shown, spec), spec.time.step if spec.time else None
    plain = replace(shown, trusted=frozenset(flow.rate for flow in one_way))
    derivations = [
        _Deriver(model, plain, method, step).derivation(_provisos(shown, one_way))
        for method in with_steps(model, spec)
    ]
    return Derivations(model, derivations, cautions=spec_checks.cautions(experiment, model))
