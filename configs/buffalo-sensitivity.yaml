description: Uncertainty in R0 and in symptomatic buffalo, over the ranges of Hassan 2015, Table 4.3
model: buffalo-tb
time: {end: 1000, step: 1}
scheme: positive-rk4
plot: {variables: [I_BB]}
sensitivity:
  method: prcc
  samples: 5000
  seed: 1
  outputs: {R0: R0, symptomatic: "at(I_BB, 365)"}
  vary:
    Pi_B: [2, 4]
    mu_B: [9.477e-5, 1.1583e-4]
    beta_B: [0.006597, 0.008063]
    eta_B1: [0.4455, 0.5045]
    eta_B2: [0.495, 0.605]
    kappa_1: [0.45, 0.55]
    sigma_B2: [0.25, 0.35]
    gamma_B1: [0.00774, 0.00946]
    delta_B: [0.0018, 0.0022]
    theta_EB: [0.002439, 0.002981]
    theta_RB: [0.002439, 0.002981]
