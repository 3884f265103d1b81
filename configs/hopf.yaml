description: Immunity that wanes in five stages gives recurrent epidemics between two Hopf points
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
parameters: {beta: 1.35, gamma: 1, omega: 0.015}
initial: {S: 0.745, I: 0.005, R1: 0.05, R2: 0.05, R3: 0.05, R4: 0.05, R5: 0.05}
time: {end: 2000, step: 0.1, save_every: 0.5}
scheme: positive-rk4
plot: {variables: [I], phase: [S, I]}
bifurcation: {parameter: beta, range: [0.8, 2.5]}
