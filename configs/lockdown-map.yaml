description: The highest peak for each start and depth of a lockdown
model: seir
define:
  force: where(begins <= t < begins + 40, 1 - cut, 1) * beta * I / N
parameters: {begins: 20, cut: 0.5}
time: {end: 200, step: 0.5}
scheme: positive-rk4
sweep:
  vary:
    begins: {from: 0, to: 40, count: 41}
    cut: {from: 0, to: 1, count: 64}
  outputs: {peak: peak(I)}
