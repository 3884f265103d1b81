name: stored
description: A spec that every later release must open
model:
  compartments: [S, I, R]
  infected: [I]
  define: {N: S + I + R}
  flows:
    - S -> I: beta * S * I / N
    - I -> R: gamma * I
    - R -> S: R / 50
  accumulate: {cases: beta * S * I / N}
parameters: {beta: 0.5, gamma: 1/5}
initial: {S: 990, I: 10}
time: {end: 20, tolerance: 1e-8, absolute_tolerance: 1e-12, save_every: 5}
record: {Rt: Rt}
labels:
  t: time (days)
  beta: {text: transmission rate, symbol: \beta, unit: per day, source: assumed}
plot: {panels: true, title: false, size: [5, 4], starts: 3}
convergence: {steps: [0.1, 0.05]}
bifurcation: {parameter: beta, range: [0.1, 1], cycles: true, second: {parameter: gamma, range: [0.15, 0.3]}}
audit: {steps: [0.5]}
sweep: {vary: {beta: [0.4, 0.5]}, outputs: {top: peak(Rt)}}
sensitivity: {method: sobol, samples: 16, vary: {beta: [0.3, 0.6], gamma: [0.1, 0.3]}, outputs: [R0]}
fit: {data: cases.csv, time: day, observe: {ill: I}, estimate: {beta: [0.1, 1]}, loss: poisson, starts: 1, intervals: profile}
control:
  vary: {gamma: [0.2, 0.5]}
  minimise: integral(I + 1000 * (gamma - 0.2)^2)
  subject_to: [integral(gamma) <= 7]
  cost: integral(gamma)
  burden: final(cases)
