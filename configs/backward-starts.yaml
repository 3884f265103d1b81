description: Below R0 = 1, small outbreaks die out and large ones persist
model:
  compartments: [S, I]
  infected: [I]
  flows:
    - S -> I: beta * S * I
    - I -> S: gamma * I + cure * I / (1 + crowding * I)   # treatment saturates
parameters: {beta: 0.25, gamma: 0.1, cure: 0.2, crowding: 10}
initial: {S: 1 - I, I: 0.1}
time: {end: 400, step: 0.5}
scheme: positive-rk4
bifurcation: {parameter: beta, range: [0.1, 0.5]}
sweep:
  vary: {initial.I: [0.01, 0.03, 0.04, 0.05, 0.1, 0.3, 0.8]}
  outputs: {final: final(I)}
