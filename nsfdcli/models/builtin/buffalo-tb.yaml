description: Bovine tuberculosis in buffalo; time in days (Hassan 2015, 4.5.4 and Table 4.3)
compartments: [S_B, E_B1, E_M1, E_B2, E_M2, I_BB, I_MB, R_BB, R_MB]
infected: [E_B1, E_M1, E_B2, E_M2, I_BB, I_MB]
define:
  N_B: S_B + E_B1 + E_M1 + E_B2 + E_M2 + I_BB + I_MB + R_BB + R_MB
  force_B: beta_B * (eta_B1 * E_B1 + eta_B2 * E_B2 + I_BB) / N_B
flows:
  - -> S_B: Pi_B
  - S_B -> E_B1: force_B * S_B
  - E_B1 -> E_B2: kappa_1 * E_B1
  - E_B1 -> I_BB: theta_EB * force_B * E_B1
  - E_B2 -> I_BB: (sigma_B2 + theta_EB * force_B) * E_B2
  - I_BB -> R_BB: gamma_B1 * I_BB
  - R_BB -> I_BB: theta_RB * force_B * R_BB
  - E_M1 -> E_M2: kappa_2 * E_M1
  - E_M2 -> I_MB: sigma_M2 * E_M2
  - I_MB -> R_MB: gamma_M1 * I_MB
  - S_B ->: mu_B * S_B
  - E_B1 ->: mu_B * E_B1
  - E_M1 ->: mu_B * E_M1
  - E_B2 ->: mu_B * E_B2
  - E_M2 ->: mu_B * E_M2
  - I_BB ->: (mu_B + delta_B) * I_BB
  - I_MB ->: (mu_B + delta_M) * I_MB
  - R_BB ->: mu_B * R_BB
  - R_MB ->: mu_B * R_MB
parameters:
  Pi_B: 3
  mu_B: 1.053e-4
  beta_B: 0.00733
  eta_B1: 0.45
  eta_B2: 0.55
  kappa_1: 0.5
  kappa_2: 0.5
  sigma_B2: 0.3
  sigma_M2: 0.4
  gamma_B1: 0.0086
  gamma_M1: 0.1486
  delta_B: 0.002
  delta_M: 0.002
  theta_EB: 0.00271
  theta_RB: 0.00271
initial: {S_B: 28000, E_B1: 100, E_B2: 100, I_BB: 35}
