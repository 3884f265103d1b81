description: A campaign every two years vaccinates a share of the susceptibles; time in years
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    - -> S: mu
    - S -> I: beta * S * I
    - I -> R: gamma * I
    - S ->: mu * S
    - I ->: mu * I
    - R ->: mu * R
parameters: {mu: 0.02, beta: 1800, gamma: 100, coverage: 0.5, spacing: 2}
initial: {S: 0.06, I: 0.001, R: 1 - S - I}
events:
  - every: spacing
    from: 10
    set: {S: (1 - coverage) * S, R: R + coverage * S}
period: spacing
time: {end: 24}
plot: {variables: [S, I]}
