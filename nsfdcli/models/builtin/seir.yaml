description: SEIR with recruitment and deaths from the disease (Hassan 2015, 4.2.1)
compartments: [S, E, I, R]
infected: [E, I]
define:
  N: S + E + I + R
  force: beta * I / N
flows:
  - -> S: Lambda
  - S -> E: force * S
  - E -> I: k * E
  - I -> R: r * I
  - S ->: mu * S
  - E ->: mu * E
  - I ->: (mu + d) * I
  - R ->: mu * R
parameters: {Lambda: 10, beta: 0.6, mu: 0.01, k: 0.25, r: 0.15, d: 0}
initial: {S: 990, I: 10}
