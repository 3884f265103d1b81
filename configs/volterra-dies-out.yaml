description: The disease must die out, and the published scheme keeps it (Lubuma and Terefe, Figure 1)
model: sis-volterra
parameters: {mu: 0.85, gamma: 1}
define:
  contact: 1 + 5 * I
  initially_infected: 0.5 * exp(-t)
time: {end: 100, step: 2}
scheme: [nsfd, nsfd-published]
