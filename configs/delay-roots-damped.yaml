description: The roots of the theta schemes for A = -1.3, tau = 2 (Hassan 2015, Figures 3.6 and 3.8)
model: linear-delay
parameters: {A: -1.3, B: -1.7, tau: 2}
history: {x: 1}
time: {end: 60, step: 0.05}
scheme: [{name: ns-theta, theta: 0}, {name: ns-theta, theta: 1/2}, {name: ns-theta, theta: 1}]
audit: {steps: [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5]}
