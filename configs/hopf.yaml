description: Immunity that wanes in five stages gives recurrent epidemics past a Hopf point
model:
  infected: [I]
  equations:
    S: 5 * omega * R5 - beta * S * I
    I: beta * S * I - gamma * I
    R1: gamma * I - 5 * omega * R1
    R2: 5 * omega * (R1 - R2)
    R3: 5 * omega * (R2 - R3)
    R4: 5 * omega * (R3 - R4)
    R5: 5 * omega * (R4 - R5)
parameters: {beta: 2, gamma: 1, omega: 0.1}
initial: {S: 0.5, I: 0.05, R1: 0.09, R2: 0.09, R3: 0.09, R4: 0.09, R5: 0.09}
time: {end: 500, step: 0.1, save_every: 0.5}
scheme: positive-rk4
plot: {variables: [I], phase: [S, I]}
bifurcation: {parameter: beta, range: [0.5, 4]}
