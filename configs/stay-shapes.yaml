description: One mean infectious period with three shapes. The peaks differ, and the final size does not.
model:
  groups: {period: [exponential, humped, nearly-fixed]}
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: beta * S * I / (S + I + R)
    - I -> R: {stay: {gamma: {mean: days, shape: shape}}}
parameters: {beta: 0.4, days: 5, shape: {period: [1, 3, 50]}}
initial: {S: 9990, I: 10}
time: {end: 80, step: 0.05}
scheme: mprk22
plot: {variables: ["I[exponential]", "I[humped]", "I[nearly-fixed]"]}
