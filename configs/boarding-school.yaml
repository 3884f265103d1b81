description: Influenza among the 763 pupils of an English boarding school in 1978
# The rates are the least-squares fit to the counts in the British Medical Journal (1978).
model:
  compartments: [S, I, R]
  infected: [I]
  define: {N: S + I + R}
  flows:
    - S -> I: beta * S * I / N
    - I -> R: gamma * I
parameters: {beta: 1.669226, gamma: 0.443450}
initial: {S: 762, I: 1}
time: {end: 14, step: 0.1}
scheme: positive-rk4
plot: {phase: [S, I]}
