description: A delay just past the critical 1.953 (Hassan 2015, Figures 3.3 and 3.4)
model: linear-delay
parameters: {A: -0.7, B: -1.3, tau: 2}
history: {x: 1}
time: {end: 100, step: 0.4}
scheme: [{name: exact-theta, theta: 0}, {name: exact-theta, theta: 1/2}, euler, theta, reference]
bifurcation: {parameter: tau, range: [1, 9]}
