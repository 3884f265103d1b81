description: Tuberculosis with two exposed stages and reinfection (Hassan 2015, 4.4.1)
compartments: [S, E1, E2, I, R]
infected: [E1, E2, I]
define:
  N: S + E1 + E2 + I + R
  force: beta * I / N
flows:
  - -> S: Lambda
  - S -> E1: force * S
  - E1 -> E2: kappa * E1
  - E1 -> I: theta_E * force * E1
  - E2 -> I: (sigma + theta_E * force) * E2
  - I -> R: gamma * I
  - R -> I: theta_R * force * R
  - S ->: mu * S
  - E1 ->: mu * E1
  - E2 ->: mu * E2
  - I ->: (mu + delta) * I
  - R ->: mu * R
parameters:
  {Lambda: 20, beta: 2, mu: 0.02, kappa: 0.5, sigma: 0.05, gamma: 0.8, delta: 0.1,
   theta_E: 0.1, theta_R: 0.1}
initial: {S: 990, I: 10}
