description: The disease persists, and the published scheme loses it (Lubuma and Terefe, Figure 1)
model: sis-volterra
parameters: {mu: 0.4, gamma: 0.5}
define:
  contact: 1 + 5 * I
  initially_infected: 0.5 * exp(-t / 2)
time: {end: 100, step: 2}
scheme: [nsfd, {name: nsfd-published, q: 102}]
bifurcation: {parameter: mu, range: [0.05, 1.5]}
