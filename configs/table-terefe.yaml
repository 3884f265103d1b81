description: Terefe 2012, Table 3.2
model: sis
parameters: {beta: 0.4, mu: 0.225, gamma: 0.225, K: 1000}
define: {growth: beta - mu - gamma}
initial: {S: K - I, I: 80}
time: {end: 198, step: 0.5}
scheme: {name: ns-rk4, c: 100, q: 0.05}
exact: {I: 1 / (beta / (growth * K) * (1 - exp(-growth * t)) + exp(-growth * t) / 80)}
convergence: {steps: [2, 1, 0.5], times: [18, 36, 54, 72, 90, 108, 126, 144, 162, 180, 198]}
