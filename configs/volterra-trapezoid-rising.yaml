description: The trapezoidal rule with a rising contact rate (after Terefe 2012, 5.4.7)
model: sis-volterra
parameters: {mu: 0.4, gamma: 0.5}
define:
  contact: 1 + 5 * I
  initially_infected: exp(-t)
time: {end: 20, step: 0.02}
scheme: trapezoid
