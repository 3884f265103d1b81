description: Bovine tuberculosis persists at ten times the contact rate, where R0 is 8.6
model: buffalo-tb
parameters: {beta_B: 0.0733, delta_B: 0, theta_EB: 0, theta_RB: 0}
time: {end: 20000, step: 1, save_every: 10}
scheme: positive-rk4
plot: {variables: [S_B, I_BB, R_BB], log: true}
