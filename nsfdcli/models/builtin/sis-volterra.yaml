description: SIS as an integral equation for the infected fraction (Lubuma and Terefe)
infected: [I]
define:
  contact: 1 + 5 * I
  survival: exp(-gamma * t)
  initially_infected: 0.5 * exp(-t)
integrals:
  I:
    forcing: initially_infected
    kernel: survival * exp(-mu * t)
    rate: contact * I * (1 - I)
parameters: {mu: 0.4, gamma: 0.5}
