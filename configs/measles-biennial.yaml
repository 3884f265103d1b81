description: As the seasons grow stronger, measles comes every other year; time in years
model: seir
parameters: {Lambda: mu, mu: 0.02, k: 1/0.0279, r: 100, mean: 1575, amplitude: 0.15}
define:
  beta: mean * (1 + amplitude * cos(2 * pi * t))
period: 1
initial: {S: 0.064, E: 5e-4, I: 2e-4, R: 1 - S - E - I}
time: {end: 40}
plot: {variables: [I]}
bifurcation: {parameter: amplitude, range: [0, 0.28], cycles: true, variable: I}
