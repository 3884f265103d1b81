description: The tick-borne infection with a higher risk from age 45. The numbers by age are made up.
model:
  groups: {age: [0-14, 15-44, 45+]}
  compartments: [S, I, R]
  infected: [I]
  define:
    J: sum(I(switch(t)))
  flows:
    - -> S[0-14]: alpha
    - S -> I: risk * gamma * S * J / (1 + J)
    - I -> R: omega * I
    - S ->: kappa * S
    - I ->: (kappa + d) * I
    - R ->: kappa * R
  moves:
    - {along: age, rate: 1 / width}
parameters:
  alpha: 0.5811
  kappa: 0.0298
  omega: 0.0238
  d: 0.0953
  gamma: 0.015
  risk: 1
  risk[45+]: 2.5
  width: {age: [15, 30, 40]}
initial:
  S: 6
  I[45+]: 1.5
time: {end: 400, step: 0.25, switches: 1}
scheme: positive-rk4
bifurcation: {parameter: gamma, range: [0.002, 0.02]}
