description: The orders of the four positive schemes, from empty compartments
model: seir
time: {end: 40, step: 0.2}
scheme: [nsfd, mprk22, mprk43, positive-rk4]
convergence: {steps: [0.2, 0.1, 0.05, 0.025]}
