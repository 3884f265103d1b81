description: Tuberculosis with exogenous reinfection of the exposed (Hassan 2015, 4.3.1)
compartments: [S, E, I, R]
infected: [E, I]
define:
  N: S + E + I + R
  force: beta * I / N
flows:
  - -> S: Lambda
  - S -> E: force * S
  - E -> I: (k + p * force) * E
  - I -> R: r * I
  - S ->: mu * S
  - E ->: mu * E
  - I ->: (mu + d) * I
  - R ->: mu * R
parameters: {Lambda: 16, beta: 8, mu: 0.016, k: 0.005, r: 2, d: 0, p: 0.8}
initial: {S: 700, E: 290, I: 10}
