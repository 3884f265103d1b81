description: An SIR epidemic with Caputo derivatives of four orders
model:
  groups: {order: ["1", "0.9", "0.8", "0.7"]}
  compartments: [S, I, R]
  infected: [I]
  flows:
    - S -> I: beta * S * I
    - I -> R: gamma * I
fractional: alpha
parameters: {beta: 0.5, gamma: 0.1, alpha: {order: [1, 0.9, 0.8, 0.7]}}
initial: {S: 0.99, I: 0.01}
time: {end: 150, step: 0.01}
plot: {variables: ["I[1]", "I[0.9]", "I[0.8]", "I[0.7]"]}
convergence: {steps: [0.4, 0.2, 0.1, 0.05]}
