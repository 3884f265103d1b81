"""Random epidemic models, each with its R0 by hand, and other ways to type the same model."""

import json
import re
from dataclasses import dataclass, replace

import numpy as np
import sympy

FEATURES = [
    "latent",
    "fast",
    "vaccine",
    "awareness",
    "reservoir",
    "vertical",
    "relapse",
    "treatment",
    "waning",
    "saturation",
    "crowding",
]


@dataclass(frozen=True)
class Typed:
    """`flows` holds (source, target, rate). `unit` and `pace` convert its results back."""

    flows: list
    infected: list
    parameters: dict
    initial: dict
    equations: dict
    as_flows: bool = False
    names: dict = None  # of the original compartments
    unit: dict = None
    pace: float = 1.0

    def spec(self):
        model = {"infected": self.infected, "compartments": list(self.equations)}
        if self.as_flows:
            model["flows"] = [{f"{a or ''} -> {b or ''}": rate} for a, b, rate in self.flows]
        else:
            model["equations"] = self.equations
        return json.dumps({"model": model, "parameters": self.parameters, "initial": self.initial})


def _equations(flows, names):
    signs = {name: [] for name in names}
    for source, target, rate in flows:
        for end, sign in ((source, "-"), (target, "+")):
            if end:
                signs[end].append(f"{sign} ({rate})")
    return {name: " ".join(terms) for name, terms in signs.items()}


def _r0(has, p):
    """Who is infected by one case, followed from stage to stage."""
    vaccinated = p["nu"] / (p["nu"] + p["w"] + p["mu"]) if "vaccine" in has else 0
    exposed = 1 - vaccinated + p["leak"] * vaccinated
    if "awareness" in has:
        exposed *= 1 - p["c"] * p["a"] / (p["a"] + p["z"])
    cases = exposed * (p["beta"] + (p["bw"] * p["xi"] / p["dw"] if "reservoir" in has else 0))
    born = p["q"] * p["mu"] if "vertical" in has else 0
    leaving = p["mu"] + p["g"] * (1 - p["f"] if "treatment" in has else 1)
    leaving += p["r"] if "crowding" in has else 0
    if "latent" not in has:
        return (cases + born) / leaving
    onset = p["k"] / (p["k"] + p["mu"] + (p["r"] if "crowding" in has else 0))
    reaching = p["p"] + (1 - p["p"]) * onset if "fast" in has else onset
    if "relapse" in has:
        leaving += p["u"] * (1 - p["s"] * onset)
    return (cases * reaching + born * onset) / leaving


def random_model(seed, without=()):
    """A model whose total is constant at 1000, and its R0."""
    random = np.random.default_rng(seed)
    has = {feature for feature in FEATURES if random.random() < 0.45} - {*without}
    p = {name: random.uniform(0.1, 0.9) for name in ["leak", "c", "q", "f", "p", "s", "xi", "dw"]}
    p |= {name: 10 ** random.uniform(-1.5, -0.3) for name in ["nu", "w", "a", "z", "g", "k", "u"]}
    p |= {"mu": random.uniform(0.01, 0.05), "r": random.uniform(0.01, 0.05), "o": 0.05, "h": 0.01}
    p |= {"beta": 10 ** random.uniform(-0.7, 0.4), "bw": random.uniform(0.05, 0.5), "K": 1000}
    first = "E" if "latent" in has else "I"
    people = ["S", *(["V"] if "vaccine" in has else []), *dict.fromkeys([first, "I"]), "R"]
    everyone = "(" + " + ".join(people) + ")"
    force = "beta*I" + ("/(1 + h*I)" if "saturation" in has else "")
    force = f"({force} + bw*W)" if "reservoir" in has else force
    force += "*(1 - c*M)" if "awareness" in has else ""
    force += f"/{everyone}" if random.random() < 0.5 else "/K"
    shares = {first: ""}
    if {"latent", "fast"} <= has:
        shares = {"E": "(1 - p)*", "I": "p*"}
    flows = [("S", to, f"{share}{force}*S") for to, share in shares.items()]
    flows += [("I", "R", "(1 - f)*g*I" if "treatment" in has else "g*I")]
    flows += [(name, None, f"mu*{name}") for name in people]
    births = "(mu + r)*K" if "crowding" in has else "mu*K"
    flows += [(None, "S", births + (" - q*mu*I" if "vertical" in has else ""))]
    optional = {
        "latent": [("E", "I", "k*E")],
        "vertical": [(None, first, "q*mu*I")],
        "waning": [("R", "S", "o*R")],
        "crowding": [(name, None, f"r*{everyone}/K*{name}") for name in people],
        "reservoir": [(None, "W", "xi*I"), ("W", None, "dw*W")],
        "awareness": [(None, "M", "a*(1 - M)"), ("M", None, "z*M")],
        "vaccine": [("S", "V", "nu*S"), ("V", "S", "w*V")]
        + [("V", to, f"leak*{share}{force}*V") for to, share in shares.items()],
        "relapse": [("I", "E", "s*u*I"), ("I", "R", "(1 - s)*u*I")] if "latent" in has else [],
    }
    flows += [flow for feature in sorted(has) for flow in optional.get(feature, [])]
    names = list(dict.fromkeys([*people, *(end for flow in flows for end in flow[:2] if end)]))
    infected = [name for name in names if name in "EIW"]
    R0 = _r0(has, p | {"w": p["w"] + p["r"]} if "crowding" in has else p)
    same = {name: name for name in names}
    start, ones = {"S": 990, "I": 10}, dict.fromkeys(names, 1.0)
    return Typed(flows, infected, p, start, _equations(flows, names), False, same, ones), R0


def _each(typed, change, **others):
    """With a function of SymPy applied to every equation."""
    known = {name: sympy.Symbol(name) for name in [*typed.equations, *typed.parameters]}
    rates = {name: sympy.sympify(rate, known) for name, rate in typed.equations.items()}
    return replace(typed, equations={n: str(change(n, r)) for n, r in rates.items()}, **others)


def expand(typed, random):
    return _each(typed, lambda name, rate: sympy.expand(rate))


def factor(typed, random):
    """Over one denominator."""
    return _each(typed, lambda name, rate: sympy.factor(rate))


def collect(typed, random):
    order = [sympy.Symbol(name) for name in random.permutation(list(typed.equations))]
    return _each(typed, lambda name, rate: sympy.collect(sympy.expand_mul(rate), order))


def reorder(typed, random):
    flows = [typed.flows[at] for at in random.permutation(len(typed.flows))]
    equations = _equations(flows, random.permutation(list(typed.equations)).tolist())
    return replace(typed, equations=equations, infected=typed.infected[::-1])


def rename(typed, random):
    old = [*typed.equations, *typed.parameters]
    new = dict(zip(old, (f"x{at}" for at in random.permutation(len(old))), strict=True))
    swap = {sympy.Symbol(a): sympy.Symbol(b) for a, b in new.items()}
    equations = _each(typed, lambda name, rate: rate.xreplace(swap)).equations
    return replace(
        typed,
        equations={new[name]: rate for name, rate in equations.items()},
        infected=[new[name] for name in typed.infected],
        parameters={new[name]: value for name, value in typed.parameters.items()},
        initial={new[name]: value for name, value in typed.initial.items()},
        names={name: new[name] for name in typed.equations},
    )


def change_units(typed, random):
    """Fractions for people, another unit for the reservoir, and years for days."""
    unit = {name: {"W": 1e-6, "M": 1}.get(name, 1000) for name in typed.equations}
    swap = {sympy.Symbol(name): size * sympy.Symbol(name) for name, size in unit.items()}
    year = sympy.Symbol("year")
    return _each(
        typed,
        lambda name, rate: year * rate.xreplace(swap) / unit[name],
        parameters=typed.parameters | {"year": 365},
        initial={name: value / unit[name] for name, value in typed.initial.items()},
        unit=unit,
        pace=365,
    )


def eliminate(typed, random):
    others = [sympy.Symbol(name) for name in typed.equations if name in "VEIR"]
    swap = {sympy.Symbol("S"): sympy.Symbol("K") - sum(others)}
    equations = _each(typed, lambda name, rate: rate.xreplace(swap)).equations
    del equations["S"]
    names = {name: name for name in equations}
    return replace(typed, equations=equations, initial={"I": 10}, names=names)


def eliminate_and_expand(typed, random):
    return expand(eliminate(typed, random), random)


def add_equation(typed, random):
    """Reported cases, which copy a flow and are forgotten; first, so that they could claim it."""
    copied = typed.flows[random.integers(len(typed.flows))][2]
    return replace(typed, equations={"C": f"{copied} - 0.3*C"} | typed.equations)


def add_counter(typed, random):
    return replace(typed, equations={"C": typed.flows[0][2]} | typed.equations)


def bare_numbers(typed):
    def value(name):
        return str(typed.parameters.get(name[0], name[0]))

    equations = {n: re.sub(r"[A-Za-z]\w*", value, rate) for n, rate in typed.equations.items()}
    return replace(typed, equations=equations)


def as_flows(typed, random):
    return replace(typed, as_flows=True)


REWRITES = [
    expand,
    factor,
    collect,
    reorder,
    rename,
    change_units,
    eliminate,
    eliminate_and_expand,
    add_equation,
    add_counter,
    as_flows,
]
