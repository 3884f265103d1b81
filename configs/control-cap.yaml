description: The least distancing that keeps the infected under a cap
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: (1 - distancing) * beta * S * I
    - I -> R: gamma * I
parameters: {beta: 0.5, gamma: 0.2, distancing: 0, cap: 0.1}
initial: {S: 0.999, I: 0.001}
time: {end: 100}
control:
  vary: {distancing: [0, 0.7]}
  minimise: integral(distancing)
  subject_to: [I <= cap]
