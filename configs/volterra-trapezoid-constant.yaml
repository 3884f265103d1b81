description: The trapezoidal rule with a constant contact rate (after Terefe 2012, 5.4.6)
model: sis-volterra
parameters: {mu: 0.5, gamma: 1}
define:
  contact: 1
  initially_infected: exp(-t)
time: {end: 20, step: 0.05}
scheme: trapezoid
