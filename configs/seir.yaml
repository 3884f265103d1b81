description: SEIR with births and deaths, written out as a start for your own model
model:
  compartments: [S, E, I, R]
  infected: [E, I]
  define:
    N: S + E + I + R
    force: beta * I / N
  flows:                # each rate is a total, not per head
    - -> S: Lambda
    - S -> E: force * S
    - E -> I: sigma * E
    - I -> R: gamma * I
    - S ->: mu * S
    - E ->: mu * E
    - I ->: mu * I
    - R ->: mu * R
  accumulate:
    cases: force * S
parameters: {Lambda: 1000 * mu, beta: 0.6, sigma: 1/4, gamma: 0.15, mu: 0.01}
initial: {S: 990, I: 10}
time: {end: 200, step: 0.05, save_every: 1}
scheme: nsfd
