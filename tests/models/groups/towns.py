"""One model with ages, places and a shared reservoir: by group, written out, and in NumPy."""

import json
from itertools import product

import numpy as np


class Towns:
    def __init__(self, ages, places, moves=True, delay=0):
        random = np.random.default_rng(ages + places)
        self.ages, self.places, self.moves, self.delay = ages, places, moves, delay
        self.C = random.uniform(0, 2 / ages, (ages, ages)).round(4)
        self.M = random.uniform(0, 0.02, (places, places)).round(4) * (1 - np.eye(places))
        self.gamma = random.uniform(0.1, 0.3, ages).round(3)
        self.beta = random.uniform(0.4, 0.7, places).round(3)
        self.S = random.integers(100, 1000, (ages, places)).astype(float)
        self.I = np.zeros((ages, places))
        self.I[1, 0] = 5

    @property
    def spec(self):
        late = f"I(t - {self.delay})" if self.delay else "I"
        moves = "[{along: age, rate: 0.01}, {along: place, rate: M, of: [S, R]}]"
        return f"""
model:
  groups: {{age: {self.ages}, place: [{", ".join(f"p{p}" for p in range(self.places))}]}}
  compartments: [S, I, R, W]
  shared: [W]
  infected: [I, W]
  define: {{N: S + I + R, force: beta * (C @ ({late} / N)) + 1e-6 * W}}
  flows:
    - -> S[0]: 4
    - S -> I: force * S
    - I -> R: gamma * I
    - S ->: 0.002 * S
    - I ->: 0.002 * I
    - R ->: 0.002 * R
    - -> W: sum(I)
    - W ->: 0.5 * W
  moves: {moves if self.moves else "[]"}
  accumulate: {{cases: force * S}}
parameters:
  C: {{age: {self.C.tolist()}}}
  M: {{place: {self.M.tolist()}}}
  gamma: {{age: {self.gamma.tolist()}}}
  beta: {{place: {self.beta.tolist()}}}
initial:
  S: {{"age, place": {self.S.tolist()}}}
  I[1][p0]: 5
"""

    @property
    def written_out(self):
        groups = list(product(range(self.ages), range(self.places)))
        late, flows, cases = f"(t - {self.delay})" if self.delay else "", [], {}
        for a, p in groups:
            S, I, R = (f"{name}_{a}_{p}" for name in "SIR")
            met = " + ".join(
                f"{weight} * I_{b}_{p}{late} / (S_{b}_{p} + I_{b}_{p} + R_{b}_{p})"
                for b, weight in enumerate(self.C[a])
            )
            cases[f"cases_{a}_{p}"] = rate = f"({self.beta[p]} * ({met}) + 1e-6 * W) * {S}"
            flows += [f"{S} -> {I}: {rate}", f"{I} -> {R}: {self.gamma[a]} * {I}", f"-> W: {I}"]
            flows += [f"{x} ->: 0.002 * {x}" for x in (S, I, R)] + [f"-> {S}: 4"] * (a == 0)
            if self.moves and a + 1 < self.ages:
                flows += [f"{c}_{a}_{p} -> {c}_{a + 1}_{p}: 0.01 * {c}_{a}_{p}" for c in "SIR"]
            for c, q in product("SR" * self.moves, np.flatnonzero(self.M[p])):
                flows.append(f"{c}_{a}_{p} -> {c}_{a}_{q}: {self.M[p, q]} * {c}_{a}_{p}")
        names = [f"{c}_{a}_{p}" for c in "SIR" for a, p in groups] + ["W"]
        model = {
            "compartments": names,
            "infected": [name for name in names if name[0] in "IW"],
            "flows": [dict([flow.split(": ")]) for flow in [*flows, "W ->: 0.5 * W"]],
            "accumulate": cases,
        }
        start = {f"S_{a}_{p}": self.S[a, p] for a, p in groups} | {"I_1_0": 5}
        return json.dumps({"model": model, "initial": start})

    @property
    def start(self):
        return np.r_[self.S.ravel(), self.I.ravel(), np.zeros(self.S.size + 1 + self.S.size)]

    def rates(self, t, y):
        size = self.S.size
        people, W = y[: 3 * size].reshape(3, self.ages, self.places), y[3 * size]
        S, I, _ = people
        new = (self.beta * (self.C @ (I / people.sum(axis=0))) + 1e-6 * W) * S
        cured = self.gamma[:, None] * I
        change = np.array([-new, new - cured, cured]) - 0.002 * people
        change[0, 0] += 4
        if self.moves:
            change[:, :-1] -= 0.01 * people[:, :-1]
            change[:, 1:] += 0.01 * people[:, :-1]
            change[::2] += people[::2] @ self.M - people[::2] * self.M.sum(axis=1)
        return np.r_[change.ravel(), I.sum() - 0.5 * W, new.ravel()]
