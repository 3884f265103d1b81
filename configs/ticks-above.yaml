description: A tick-borne infection that persists (Azamat 2019, 4.4)
model: sir-piecewise
parameters: {gamma: 0.015}
time: {end: 400, step: 0.25, switches: 1}
scheme: positive-rk4
plot: {phase: [S, I]}
bifurcation: {parameter: gamma, range: [0.002, 0.02]}
