"""Models in the form of well-known papers, with values of our own. Each R0 is derived by hand."""

import json

import numpy as np
import pytest
import yaml
from pytest import approx
from scipy.optimize import fsolve

from nsfdcli.dynamics.equilibria.listing import equilibria
from nsfdcli.dynamics.reproduction.basic import r0
from nsfdcli.dynamics.reproduction.r0_formula import r0_formula
from nsfdcli.formulas.evaluate import bind, evaluate, value_of
from tests.support import model_of

STAGES = range(1, 12)

# The model, its R0, and the kinds of its stable equilibria.
MODELS = {
    "Ross and Macdonald, in fractions": (
        """
        infected: [x, y]
        equations: {x: m*a*b*y*(1 - x) - r*x, y: a*c*x*(1 - y) - g*y}
        parameters: {m: 10, a: 0.3, b: 0.2, c: 0.5, r: 0.02, g: 0.12}
        initial: {x: 0.01}
        """,
        "sqrt(m*a^2*b*c/(r*g))",
        ["endemic"],
    ),
    "Tien and Earn: water and contact": (
        """
        infected: [I, W]
        equations:
          S: mu*N - bW*W*S - bI*S*I - mu*S
          I: bW*W*S + bI*S*I - gamma*I - mu*I
          W: alpha*I - xi*W
          R: gamma*I - mu*R
        parameters: {N: 1e4, mu: 1e-3, bW: 2e-6, bI: 1e-5, gamma: 0.25, alpha: 0.1, xi: 0.01}
        initial: {S: N - 1, I: 1, W: 50}
        """,
        "N*(bI + bW*alpha/xi)/(gamma + mu)",
        ["endemic"],
    ),
    "Hartley, Morris and Smith: hyperinfectious vibrios": (
        """
        infected: [I, H, L]
        define: {force: bL*L/(kL + L) + bH*H/(kH + H)}
        equations:
          S: b*N - force*S - b*S
          I: force*S - (g + b)*I
          H: xi*I - chi*H
          L: chi*H - dL*L
        parameters:
          {N: 1e4, b: 1e-4, bL: 0.2, bH: 0.2, kL: 1e6, kH: kL/700, g: 0.2, xi: 10, chi: 5, dL: 1/30}
        initial: {S: N - 1, I: 1}
        """,
        "N*xi/(g + b)*(bH/(kH*chi) + bL/(kL*dL))",
        ["endemic"],
    ),
    "Baccam and others: target cells, with an eclipse": (
        """
        infected: [I1, I2, V]
        equations: {T: -beta*T*V, I1: beta*T*V - k*I1, I2: k*I1 - delta*I2, V: p*I2 - c*V}
        parameters: {T0: 4e8, beta: 3e-5, k: 4, delta: 5, p: 0.05, c: 5}
        initial: {T: T0, V: 1e5}
        """,
        "beta*T0*p/(delta*c)",
        [],
    ),
    "Nowak and Bangham, with virions lost on entry": (
        """
        infected: [v, y]
        equations:
          v: k*y - u*v - beta*x*v
          y: beta*x*v - a*y - p*y*z
          x: lambda - d*x - beta*x*v
          z: c*y*z - b*z
        parameters: {lambda: 1, d: 0.01, beta: 0.02, a: 0.5, k: 5, u: 3, p: 1, c: 0.5, b: 0.1}
        initial: {x: 100, v: 1, z: 0.01}
        """,
        "k/a*beta*lambda/(u*d + beta*lambda)",
        ["endemic"],
    ),
    "Blower and others: fast, slow and relapsing tuberculosis": (
        """
        infected: [L, Ti, Tn, R]
        define: {out: mu + muT + c}
        equations:
          X: Pi - beta*Ti*X - mu*X
          L: (1 - p)*beta*Ti*X - (v + mu)*L
          Ti: p*f*beta*Ti*X + q*v*L + w*R - out*Ti
          Tn: p*(1 - f)*beta*Ti*X + (1 - q)*v*L + w*R - out*Tn
          R: c*(Ti + Tn) - (2*w + mu)*R
        parameters:
          {Pi: 4400, mu: 0.022, beta: 5e-5, p: 0.05, f: 0.7, q: 0.85, v: 0.0026, w: 0.005,
           muT: 0.14, c: 0.058}
        initial: {X: 2e5, Ti: 1}
        """,
        "beta*Pi/mu/out*(p*f + (1 - p)*q*v/(v + mu)"
        " + (p + (1 - p)*v/(v + mu))*c*w/(out*(2*w + mu) - 2*c*w))",
        ["endemic"],
    ),
    "Gumel and others: quarantine and isolation, with the dead": (
        """
        infected: [E, Q, I, J]
        define:
          N: S + E + Q + I + J + R
          D1: g1 + k1 + mu
          D2: g2 + d1 + s1 + mu
          D3: s2 + d2 + mu
          D4: mu + k2
          force: beta*(I + eE*E + eQ*Q + eJ*J)/N
        equations:
          S: Pi - force*S - mu*S
          E: force*S - D1*E
          Q: g1*E - D4*Q
          I: k1*E - D2*I
          J: g2*I + k2*Q - D3*J
          R: s1*I + s2*J - mu*R
          D: d1*I + d2*J
        parameters:
          {Pi: 136, mu: 3.4e-5, beta: 0.4, eE: 0.1, eQ: 0.05, eJ: 0.36, g1: 0.1, g2: 0.5, k1: 0.1,
           k2: 0.125, d1: 0.008, d2: 0.007, s1: 0.034, s2: 0.039}
        initial: {S: 4e6, I: 1}
        """,
        "beta*(eE/D1 + k1/(D1*D2) + eQ*g1/(D1*D4) + eJ*k1*g2/(D1*D2*D3) + eJ*g1*k2/(D1*D3*D4))",
        ["endemic"],
    ),
    "Two hosts of one vector": (
        """
        infected: [A, B, V]
        equations:
          A: a*p*V*(NA - A)/(NA + NB) - gA*A
          B: a*q*V*(NB - B)/(NA + NB) - gB*B
          V: a*(M - V)*(A + c*B)/(NA + NB) - m*V
        parameters:
          {a: 0.3, p: 0.9, q: 0.3, c: 0.2, NA: 100, NB: 400, M: 5e3, gA: 0.2, gB: 0.1, m: 0.1}
        initial: {V: 10}
        """,
        "a/(NA + NB)*sqrt(M/m*(p*NA/gA + c*q*NB/gB))",
        ["endemic"],
    ),
    "Zou, Zhang and Ruan: carriers born of carriers": (
        """
        infected: [L, I, C]
        equations:
          S: mu*w*(1 - nu*C) + psi*V - (m0 + beta*I + e*beta*C + g3)*S
          L: (beta*I + e*beta*C)*S - (m0 + sigma)*L
          I: sigma*L - (m0 + g1)*I
          C: mu*w*nu*C + q*g1*I - (m0 + m1 + g2)*C
          V: mu*(1 - w) + g3*S - (m0 + psi)*V
        parameters:
          {mu: 0.012, m0: 0.007, m1: 0.002, w: 0.5, nu: 0.11, psi: 0.1, beta: 1, e: 0.16,
           g3: 0.05, sigma: 6, g1: 4, g2: 0.025, q: 0.885}
        initial: {S: 0.4, C: 0.1, V: 0.5}
        define:
          S0: mu*(psi + m0*w)/(m0*(m0 + g3 + psi))
          acute: beta*S0*sigma/((m0 + sigma)*(m0 + g1))
        """,
        "acute*(1 + e*q*g1/(m0 + m1 + g2 - mu*w*nu))",
        ["endemic"],
    ),
    "Gao and Hethcote: crowding in births and deaths": (
        """
        infected: [I]
        define: {N: S + I + R, deaths: d + (1 - a)*r*N/K}
        equations:
          S: (b - a*r*N/K)*N - lambda*S*I/N - deaths*S
          I: lambda*S*I/N - (g + alpha + deaths)*I
          R: g*I - deaths*R
        parameters: {b: 0.05, d: 0.02, r: b - d, a: 0.4, K: 500, lambda: 0.6, g: 0.2, alpha: 0.01}
        initial: {S: 100, I: 1}
        """,
        "lambda/(g + alpha + b - a*r)",
        ["endemic"],
    ),
    "Two patches with travel": (
        """
        infected: [I1, I2]
        equations:
          S1: A - b1*S1*I1 - d*S1 + g*I1 + m*(S2 - S1)
          I1: b1*S1*I1 - (d + g)*I1 + m*(I2 - I1)
          S2: A - d*S2 + g*I2 + m*(S1 - S2)
          I2: -(d + g)*I2 + m*(I1 - I2)
        parameters: {A: 1, b1: 0.01, d: 0.02, g: 0.1, m: 0.05}
        initial: {S1: 50, S2: 50, I1: 1}
        """,
        "b1*A/d*(d + g + m)/((d + g)*(d + g + 2*m))",
        ["endemic"],
    ),
    "Eleven stages of progression": (
        json.dumps(
            {
                "infected": [f"I{k}" for k in STAGES],
                "define": {
                    "force": "(" + " + ".join(f"b{k}*I{k}" for k in STAGES) + ")/N",
                    "N": "S + " + " + ".join(f"I{k}" for k in STAGES),
                },
                "equations": {"S": "A - force*S - m*S", "I1": "force*S - (v1 + m)*I1"}
                | {f"I{k}": f"v{k - 1}*I{k - 1} - (v{k} + m)*I{k}" for k in STAGES[1:]},
                "parameters": {"A": 10, "m": 0.02}
                | {f"b{k}": 0.1 + 0.01 * k for k in STAGES}
                | {f"v{k}": 1 / k for k in STAGES},
                "initial": {"S": 500, "I1": 1},
            }
        ),
        " + ".join(
            f"b{k}/(v{k} + m)" + "".join(f"*v{j}/(v{j} + m)" for j in range(1, k)) for k in STAGES
        ),
        ["endemic"],
    ),
    "A fixed latent and a fixed infectious period": (
        """
        infected: [E, I]
        define: {new: beta*S*I}
        equations:
          S: R/90 - new
          E: new - new(t - w)
          I: new(t - w) - new(t - w - tau)
          R: new(t - w - tau) - R/90
        parameters: {beta: 0.25, w: 2, tau: 6}
        """,
        "beta*tau",
        ["endemic"],
    ),
    "Vaccination in a growing population": (
        """
        infected: [I]
        define: {N: S + V + I}
        equations:
          S: b*N - beta*S*I/N - (d + v)*S + w*V + g*I
          V: v*S - (d + w)*V
          I: beta*S*I/N - (d + g)*I
        parameters: {b: 0.03, d: 0.01, v: 0.2, w: 0.05, beta: 2, g: 0.3}
        initial: {S: 100, I: 1}
        """,
        "beta*(b + w)/(b + w + v)/(d + g)",
        [],
    ),
}


def built(name):
    return model_of(json.dumps({"model": yaml.safe_load(MODELS[name][0])}))


@pytest.mark.parametrize("name", MODELS)
def test_r0_and_a_short_formula(name):
    model = built(name)
    by_hand, R0 = model.scope.compile((), MODELS[name][1]), r0(model, model.parameters)
    assert approx(value_of(by_hand, model.parameters), rel=1e-8) == R0
    text = r0_formula(model, model.parameters, R0)
    moved = {p: value * (1 + 0.003 * k) for k, (p, value) in enumerate(model.parameters.items())}
    assert value_of(model.scope.compile((), text), moved) == approx(value_of(by_hand, moved))
    assert len(text) < 600


def test_the_formula_has_the_named_rates():
    model = built("Gumel and others: quarantine and isolation, with the dead")
    text = r0_formula(model, model.parameters, r0(model, model.parameters))
    assert all(f"D{k}" in text for k in range(1, 5)) and "mu" not in text


@pytest.mark.parametrize("name", MODELS)
def test_the_stable_equilibria(name):
    model = built(name)
    stable = [rest for rest in equilibria(model, model.parameters) if rest.stable]
    assert [rest.kind for rest in stable] == MODELS[name][2]
    for rest in stable if not model.delays else ():
        moving = np.isfinite(rest.limit)

        def rates(x, moving=moving):
            state = np.zeros(model.size)
            state[moving] = x
            return evaluate(model.rates, model.parameters | bind(model.states, state))[moving]

        found = fsolve(rates, 1.001 * rest.state[moving], xtol=1e-12, full_output=True)[0]
        assert rest.state[moving] == approx(found, rel=1e-7, abs=1e-9)
