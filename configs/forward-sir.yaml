description: The forward bifurcation of SIR at R0 = 1
model: sir
parameters: {mu: 0.02, gamma: 0.2, alpha: 0.1, K: 1000}
time: {end: 100, step: 0.005, save_every: 0.5}
bifurcation: {parameter: beta, range: [0.05, 1.3]}
