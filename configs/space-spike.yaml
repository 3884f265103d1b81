description: At rho = 1/2 a spike of infection makes the quadratic scheme negative
model: sis
parameters: {K: 100}
space: {x: [0, 10], step: 0.5, diffusion: {S: 1, I: 1}}
initial:
  I: where(x == 5, 100, 0)
time: {end: 2}
scheme: {name: nsfd-quadratic, ratio: 1/2}
