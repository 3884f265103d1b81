description: The delayed logistic equation just past its Hopf point (Hassan 2015, Figures 3.9 and 3.10)
model: logistic-delay
parameters: {B: 0.31, tau: 5.1}
history: {x: 1 + exp(t)}
time: {end: 200, step: 0.5}
scheme: [{name: exact-theta, theta: 0}, {name: exact-theta, theta: 1/2}, euler, theta, reference]
bifurcation: {parameter: tau, range: [1, 8]}
