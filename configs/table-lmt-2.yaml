description: Lubuma, Mureithi and Terefe 2014, Table 2
model: sis
parameters: {beta: 0.9, mu: 0.2, gamma: 0.2, K: 200}
define: {growth: beta - mu - gamma}
initial: {S: K - I, I: 80}
time: {end: 20, step: 0.5}
scheme: {name: ns-rk4, c: 10, q: 0.5}
exact: {I: 1 / (beta / (growth * K) * (1 - exp(-growth * t)) + exp(-growth * t) / 80)}
convergence: {steps: [0.5, 0.25], times: [4, 8, 12, 16, 20]}
