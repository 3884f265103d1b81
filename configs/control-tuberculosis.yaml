description: Case finding and case holding against two strains of tuberculosis (Jung, Lenhart and Feng)
model:
  compartments: [S, L1, I1, L2, I2, T]
  infected: [L1, I1, L2, I2]
  flows:
    - -> S: mu * N
    - S -> L1: beta1 * S * I1 / N
    - T -> L1: beta1 * T * I1 / N
    - S -> L2: beta2 * S * I2 / N
    - L1 -> L2: beta2 * L1 * I2 / N
    - T -> L2: beta2 * T * I2 / N
    - L1 -> I1: 0.5 * L1
    - L1 -> T: 2 * finding * L1
    - I1 -> L1: 0.4 * (1 - holding) * I1
    - I1 -> L2: 0.1 * (1 - holding) * I1
    - I1 -> T: 0.5 * (1 + holding) * I1
    - L2 -> I2: L2
    - S ->: mu * S
    - L1 ->: mu * L1
    - I1 ->: mu * I1
    - L2 ->: mu * L2
    - I2 ->: mu * I2
    - T ->: mu * T
parameters: {N: 30000, mu: 0.0143, beta1: 13, beta2: 0.029, finding: 0.05, holding: 0.05}
initial: {S: 19000, L1: 9000, I1: 1000, L2: 500, I2: 250, T: 250}
time: {end: 5}
plot: {variables: [I1, L2, I2]}
control:
  vary: {finding: [0.05, 0.95], holding: [0.05, 0.95]}
  minimise: integral(L2 + I2 + 25 * finding^2 + 250 * holding^2)
