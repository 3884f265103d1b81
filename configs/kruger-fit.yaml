description: Fit the buffalo model to five yearly counts from Kruger National Park
model: buffalo-tb
initial: {S_B: 28000, I_BB: 35}
time: {end: 1461, step: 1}
scheme: positive-rk4
fit:
  data: data/kruger.csv
  time: day
  observe: {symptomatic: I_BB}
  estimate: {beta_B: [0.005, 0.05], initial.S_B: [500, 50000]}
