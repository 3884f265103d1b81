description: Infection falls to 1e-143 between two waves, and adaptive steps follow it back
model:
  infected: [I]
  equations:
    S: mu - beta * S * I - mu * S
    I: beta * S * I - (gamma + mu) * I
parameters: {beta: 0.6, gamma: 0.12, mu: 1/27000}
initial: {S: 0.99, I: 0.01}
time: {end: 13000, save_every: 5}
plot: {variables: [I], log: true}
