description: SIS with incidence in powers of S and I
model: sis
parameters: {beta: 0.0002, p: 1.2, q: 1.1, mu: 0.2, gamma: 0.2, alpha: 0.1, K: 1000}
define:
  contact: beta * N * I^(p - 1) * S^(q - 1)
initial: {S: 990, I: 10}
time: {end: 40, step: 0.002, save_every: 0.2}
plot: {phase: [S, I]}
