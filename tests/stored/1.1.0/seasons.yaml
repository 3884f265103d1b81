description: A seasonal rate
model:
  infected: [I]
  equations: {I: beta * (1 + cos(2 * pi * t) / 2) * I * (1 - I) - I}
parameters: {beta: 2}
period: 1
initial: {I: 0.1}
time: {end: 2}
bifurcation: {parameter: beta, range: [0.5, 3]}
