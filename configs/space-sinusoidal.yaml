description: A sinusoidal start evens out (Lubuma, Mureithi and Terefe 2014, section 5)
model: sis
parameters: {K: 100}
space: {x: [0, 10], step: 0.05, diffusion: {S: 1, I: 1}}
initial: {S: 10, I: 10 + 10 * sin(2 * pi * x / 5)}
time: {end: 20}
scheme: [nsfd-quadratic, nsfd-logistic]
