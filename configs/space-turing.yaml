description: Fast susceptibles and slow infectives make a stable state break into a pattern
model:
  infected: [I]
  equations: {S: 1.5 - S * I^2 - 0.1 * S, I: S * I^2 - I}
space: {x: [0, 60], step: 0.1, diffusion: {S: 10, I: 0.5}}
initial: {S: 0.7, I: 1.4 + 0.05 * cos(x)}
time: {end: 100, step: 0.02}
scheme: mprk22
