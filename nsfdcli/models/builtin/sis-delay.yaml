description: SIS with an incubation delay (Hassan 2015, 3.3)
compartments: [S, I]
infected: [I]
define:
  N: S + I
  incidence: beta * exp(-mu * tau) * I(t - tau) * S / N
flows:
  - -> S: Pi
  - S -> I: incidence
  - I -> S: gamma * I
  - S ->: mu * S
  - I ->: (mu + delta) * I
parameters: {Pi: 50, beta: 0.16, mu: 0.026, gamma: 0.012, delta: 0, tau: 8}
initial: {S: 1800, I: 100}
