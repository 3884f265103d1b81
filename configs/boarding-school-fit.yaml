description: Fit SIR to the boarding-school counts of 1978
model:
  compartments: [S, I, R]
  infected: [I]
  define: {N: S + I + R}
  flows:
    - S -> I: beta * S * I / N
    - I -> R: gamma * I
parameters: {beta: 1, gamma: 0.2}
initial: {S: 762, I: 1}
time: {end: 14, step: 0.05}
scheme: positive-rk4
fit:
  data: data/boarding-school.csv
  time: date
  start_date: "1978-01-21"
  observe: {in_bed: I}
  estimate: {beta: [0.1, 5], gamma: [0.05, 2]}
