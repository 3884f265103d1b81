description: Which steps keep nsfd, Euler and rk4 consistent with an SIS model
model: sis
parameters: {beta: 1.3, mu: 0.2, gamma: 0.2, K: 1000}
time: {end: 30, step: 0.01}
audit:
  lyapunov: (N - K)^2
