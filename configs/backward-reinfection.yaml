description: Reinfection keeps tuberculosis endemic below R0 = 1
model: tb-reinfection
time: {end: 400, step: 0.1, save_every: 1}
scheme: positive-rk4
bifurcation: {parameter: beta, range: [5, 12], variable: I}
