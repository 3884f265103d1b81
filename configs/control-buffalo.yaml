description: Culling against vaccination, for tuberculosis in buffalo. The controls and prices are made up.
model:
  compartments: [S, V, E1, E2, I, R]
  infected: [E1, E2, I]
  define:
    force: beta * (0.45 * E1 + 0.55 * E2 + I) / (S + V + E1 + E2 + I + R)
  flows:
    - -> S: 3
    - S -> E1: force * S
    - S -> V: vaccination * S
    - V -> E1: 0.3 * force * V
    - E1 -> E2: 0.5 * E1
    - E2 -> I: 0.3 * E2
    - I -> R: 0.0086 * I
    - I ->: (mu + 0.002 + culling) * I
    - S ->: mu * S
    - V ->: mu * V
    - E1 ->: mu * E1
    - E2 ->: mu * E2
    - R ->: mu * R
  accumulate: {cases: force * (S + 0.3 * V)}
parameters: {beta: 0.015, mu: 1.053e-4, culling: 0, vaccination: 0}
initial: {S: 28000, E1: 100, E2: 100, I: 35}
time: {end: 1095}
control:
  vary: {culling: [0, 0.01], vaccination: [0, 0.004]}
  minimise: final(cases) + integral(3e4 * culling^2 + 3e5 * vaccination^2)
  cost: integral(400 * culling * I + 20 * vaccination * S)
  burden: final(cases)
