description: A step as long as the delay, where Euler needs 0.1 (Hassan 2015, Figure 3.5)
model: linear-delay
parameters: {A: -13, B: 7, tau: 10}
history: {x: 1}
time: {end: 150, step: 10}
scheme: [{name: exact-theta, theta: 0, denominator: (1 - exp(-q * h)) / q}, euler, reference]
audit: {steps: [0.05, 0.1, 0.11, 1, 10]}
