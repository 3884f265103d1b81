description: Everyone is infectious for exactly five days
model: sis-volterra
parameters: {mu: 0.01, period: 5}
define:
  contact: 0.5
  survival: t < period
  initially_infected: 0.01 * max(1 - t / period, 0)
time: {end: 60, step: 0.01, save_every: 0.1}
bifurcation: {parameter: period, range: [1, 8]}
