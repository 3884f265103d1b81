description: A stable equation that ns-theta makes unstable at theta = 0 (Hassan 2015, Remark 3.4.2)
model: linear-delay
parameters: {A: 0, B: -0.31, tau: 5}
time: {end: 400, step: 1}
scheme: [{name: ns-theta, theta: 0}, {name: ns-theta, theta: 1/2}]
audit: {steps: [0.1, 0.15, 0.5, 1, 1.7, 1.8, 5]}
