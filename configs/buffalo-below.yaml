description: Bovine tuberculosis dies out at the baseline values, where R0 is 0.70
model: buffalo-tb
time: {end: 3000, step: 1, save_every: 5}
scheme: positive-rk4
plot: {variables: [E_B1, E_B2, I_BB]}
bifurcation: {parameter: beta_B, range: [0.005, 0.02], variable: I_BB}
