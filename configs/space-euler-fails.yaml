description: Just past its limit dx^2/(2 D), Euler breaks up while nsfd holds
model: sis
parameters: {K: 100}
space: {x: [0, 30], step: 0.5, diffusion: {S: 1, I: 1}}
initial:
  S: K - I
  I: where(x < 2, 50, 0)
time: {end: 6, step: 0.128}
scheme: [nsfd, euler]
