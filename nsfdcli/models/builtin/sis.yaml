description: SIS with births, deaths and a contact rate that can be replaced
compartments: [S, I]
infected: [I]
define:
  N: S + I
  contact: beta
flows:
  - -> S: mu * K
  - S -> I: contact * S * I / N
  - I -> S: gamma * I
  - S ->: mu * S
  - I ->: (mu + alpha) * I
parameters: {beta: 1.3, mu: 0.2, gamma: 0.2, alpha: 0, K: 1000}
initial: {S: 0.99 * K, I: 0.01 * K}
