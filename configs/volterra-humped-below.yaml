description: A humped contact rate below the threshold (Lubuma and Terefe, Figure 1)
model: sis-volterra
parameters: {mu: 0.4, gamma: 0.1}
define:
  contact: -I^2 + I + 1/3
  initially_infected: 0.5 * exp(-0.5 * t)
time: {end: 100, step: 2}
scheme: [nsfd, {name: nsfd-published, q: 2}]
