description: A local infection spreads at the speed 2 sqrt(D r)
model: sis
parameters: {K: 100}
space: {x: [0, 250], step: 0.1, diffusion: {S: 1, I: 1}}
initial:
  S: K - I
  I: where(x < 2, 10, 0)
time: {end: 100, step: 0.02}
scheme: mprk22
plot: {variables: [I]}
