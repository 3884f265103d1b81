description: SIS whose incidence reads I at the latest switching time (Azamat 2019, 4.2)
compartments: [S, I]
infected: [I]
define:
  J: I(switch(t))
  incidence: gamma * S * J / (1 + J)
flows:
  - -> S: alpha
  - S -> I: incidence
  - S ->: kappa * S
  - I ->: (kappa + d) * I
  - I -> S: omega * I
parameters: {alpha: 0.5811, kappa: 0.0298, omega: 0.0238, d: 0.0953, gamma: 0.015}
initial: {S: 18, I: 1.5}
