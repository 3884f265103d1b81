description: An invasion from one point of a rectangle
model: sis
parameters: {K: 100}
space: {x: [0, 40], y: [0, 30], step: 0.25, diffusion: {S: 0.5, I: 1}}
initial: {S: K - I, I: 20 * exp(-(x - 10)^2 - (y - 12)^2)}
time: {end: 15, step: 0.04, save_every: 1}
scheme: mprk22
plot: {animate: true}
