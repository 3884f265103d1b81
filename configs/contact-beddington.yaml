description: SIS with Beddington-DeAngelis incidence
model: sis
parameters: {beta: 1.3, a: 0.8, b: 2, c: 100, mu: 0.2, gamma: 0.2, alpha: 0.1, K: 1000}
define:
  contact: beta * N / (a * S + b * I + c)
initial: {S: 990, I: 10}
time: {end: 40, step: 0.002, save_every: 0.2}
plot: {phase: [S, I]}
