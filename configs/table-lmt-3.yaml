description: Lubuma, Mureithi and Terefe 2014, Table 3
model: sis
parameters: {beta: 1.3, mu: 0.2, gamma: 0.2, K: 200}
define: {growth: beta - mu - gamma}
initial: {S: K - I, I: 100}
time: {end: 25, step: 0.5}
scheme: {name: nsfd-logistic, denominator: h / (1 + 2 * (0.9 * h)^4)}
exact: {I: 1 / (beta / (growth * K) * (1 - exp(-growth * t)) + exp(-growth * t) / 100)}
convergence: {steps: [0.5, 0.25], times: [5, 10, 15, 20, 25]}
