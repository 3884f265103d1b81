description: SIS with a constant contact rate
model: sis
parameters: {beta: 1.3, mu: 0.2, gamma: 0.2, alpha: 0.1, K: 1000}
define:
  contact: beta
initial: {S: 990, I: 10}
time: {end: 40, step: 0.002, save_every: 0.2}
plot: {phase: [S, I]}
