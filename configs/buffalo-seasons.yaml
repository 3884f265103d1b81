description: Bovine tuberculosis in buffalo that crowd in the dry season. The season is made up.
model: buffalo-tb
parameters: {mean: 0.012, dry: 0.8}
define:
  beta_B: mean * (1 + dry * cos(2 * pi * t / 365))
period: 365
time: {end: 7300}
plot: {variables: [I_BB]}
bifurcation: {parameter: mean, range: [0.005, 0.02]}
