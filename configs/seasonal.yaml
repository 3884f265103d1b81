description: A measles-like disease whose transmission follows the seasons; time in years
model: seir
parameters: {Lambda: mu, mu: 1/50, k: 365/8, r: 365/5, mean: 1000, amplitude: 0.1}
define:
  beta: mean * (1 + amplitude * cos(2 * pi * t))
initial: {S: 0.07, E: 0.0004, I: 0.0003, R: 1 - S - E - I}
time: {end: 30, step: 1/730, save_every: 1/73}
scheme: positive-rk4
plot: {variables: [I], log: true, phase: [S, I]}
