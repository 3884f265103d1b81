description: Human and bovine tuberculosis in people and buffalo (Hassan 2015, 4.5.1 and Table 4.3)
compartments:
  [S_H, E_H1, E_H2, I_H1, I_H2, R_H1, R_H2, S_B, E_B1, E_M1, E_B2, E_M2, I_BB, I_MB, R_BB, R_MB]
infected: [E_H1, E_H2, I_H1, I_H2, E_B1, E_M1, E_B2, E_M2, I_BB, I_MB]
define:
  N_H: S_H + E_H1 + E_H2 + I_H1 + I_H2 + R_H1 + R_H2
  N_B: S_B + E_B1 + E_M1 + E_B2 + E_M2 + I_BB + I_MB + R_BB + R_MB
  lambda_H: beta_H * (eta_H1 * E_H1 + I_H1) / N_H
  lambda_HB: beta_H * (eta_H2 * E_H2 + I_H2) / N_H
  lambda_BB: beta_B * (eta_B1 * E_B1 + eta_B2 * E_B2 + I_BB) / N_B
  force_H: lambda_HB + theta_MM * lambda_BB   # of the bovine strain, on people
  force_B: theta_BB * lambda_HB + lambda_BB   # and on buffalo
flows:
  # People
  - -> S_H: Pi_H
  - S_H -> E_H1: lambda_H * S_H
  - S_H -> E_H2: force_H * S_H
  - E_H1 -> I_H1: (sigma_1 + theta_H1 * lambda_H) * E_H1
  - E_H2 -> I_H2: (sigma_2 + theta_H2 * force_H) * E_H2
  - I_H1 -> R_H1: gamma_1 * I_H1
  - I_H2 -> R_H2: gamma_2 * I_H2
  - R_H1 -> I_H1: theta_RH * lambda_H * R_H1
  - R_H2 -> I_H2: theta_RB * force_H * R_H2
  - S_H ->: mu_H * S_H
  - E_H1 ->: mu_H * E_H1
  - E_H2 ->: mu_H * E_H2
  - I_H1 ->: (mu_H + delta_H1) * I_H1
  - I_H2 ->: (mu_H + delta_H2) * I_H2
  - R_H1 ->: mu_H * R_H1
  - R_H2 ->: mu_H * R_H2
  # The human strain passing to buffalo
  - S_B -> E_M1: theta_HH * lambda_H * S_B
  - E_M1 -> I_MB: theta_EB * lambda_H * E_M1
  - E_M2 -> I_MB: theta_EB * lambda_H * E_M2
  - R_MB -> I_MB: theta_RB * lambda_H * R_MB
  # Buffalo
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
accumulate:
  human_bovine_cases: force_H * S_H
parameters:
  Pi_H: 53
  mu_H: 4.7e-5
  beta_H: 5.35e-4
  eta_H1: 0.5
  eta_H2: 0.5
  sigma_1: 0.001
  sigma_2: 0.001
  gamma_1: 4.53e-4
  gamma_2: 4.53e-4
  delta_H1: 2e-4
  delta_H2: 2e-4
  theta_H1: 0.00271
  theta_H2: 0.00271
  theta_RH: 0.00271
  theta_MM: 0.5
  theta_BB: 0.5
  theta_HH: 0.5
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
initial: {S_H: 1100000, E_H1: 2000, I_H1: 1000, S_B: 28000, E_B1: 100, E_B2: 100, I_BB: 35}
