description: A lockdown from day 25 to day 70 cuts contacts by three quarters
model:
  compartments: [S, E, I, R]
  infected: [E, I]
  define:
    contacts: where(begins <= t < ends, 1 - cut, 1)
    incidence: contacts * beta * S * I / (S + E + I + R)
  flows:
    - S -> E: incidence
    - E -> I: sigma * E
    - I -> R: gamma * I
  accumulate: {cases: incidence}
parameters: {beta: 0.6, sigma: 1/4, gamma: 1/5, cut: 0.75, begins: 25, ends: 70}
initial: {S: 99900, I: 100}
time: {end: 200, step: 0.5}
scheme: positive-rk4
record: {daily: incidence}
plot: {variables: [E, I, daily]}
