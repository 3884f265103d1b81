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
time: {start: 0, end: 20, step: 0.1, save_every: 5}
scheme: [positive-rk4, {name: ns-rk4, c: 2, q: 0.3}]
record: {share: I / N}
plot: {variables: [I], phase: [S, I], log: false, format: svg}
convergence: {steps: [0.5, 0.25], times: [20], variables: [I]}
bifurcation: {parameter: beta, range: [0.1, 1], variable: I}
audit: {steps: [0.5]}
sweep: {vary: {beta: [0.4, 0.5], initial.I: {from: 1, to: 9, count: 2}}, outputs: {top: peak(I)}}
sensitivity: {method: prcc, samples: 64, seed: 1, vary: {beta: [0.3, 0.6], gamma: {normal: [0.2, 0.01]}}, outputs: [R0]}
fit: {data: cases.csv, time: day, observe: {ill: I}, estimate: {beta: [0.1, 1]}, loss: poisson, starts: 1}
