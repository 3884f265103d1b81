description: Lubuma, Mureithi and Terefe 2014, Table 1
model: sis
parameters: {beta: 0.3, mu: 0.2, gamma: 0.2, K: 200}
define: {growth: beta - mu - gamma}
initial: {S: K - I, I: 80}
time: {end: 100, step: 0.5}
scheme: {name: ns-rk4, c: 10, q: 0.1}
exact: {I: 1 / (beta / (growth * K) * (1 - exp(-growth * t)) + exp(-growth * t) / 80)}
convergence: {steps: [0.5, 0.25], times: [20, 40, 60, 80, 100]}
