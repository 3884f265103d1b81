description: SIS with contacts that saturate
model: sis
parameters: {beta: 0.014, b: 0.01, mu: 0.2, gamma: 0.2, alpha: 0.1, K: 1000}
define:
  contact: beta * N / (1 + b * N)
initial: {S: 990, I: 10}
time: {end: 40, step: 0.002, save_every: 0.2}
plot: {phase: [S, I]}
