description: Human cases of bovine tuberculosis as transmission from buffalo varies (Hassan 2015, Figure 4.9)
model: human-buffalo-tb
time: {end: 3650, step: 1}
scheme: positive-rk4
plot: {variables: [human_bovine_cases]}
sweep:
  vary: {theta_MM: [0, 0.25, 0.5, 0.75]}
  outputs: {cases: final(human_bovine_cases), R0: R0}
