description: Infectivity peaks four days after infection, and cases are isolated after a log-normal delay
model:
  compartments: [S, I, Q]
  infected: [I]
  define:
    infectivity: t^2 * exp(-t / 2) / 16  # its integral is 1
    incidence: contacts * S * weighted(I, infectivity) / (S + I + Q)
  flows:
    - S -> I: incidence
    - I -> Q: {stay: {log-normal: {mean: delay, sd: delay / 2}}}
  accumulate: {cases: incidence}
parameters: {contacts: 3, delay: 7}
initial: {S: 99990, I: 10}
time: {end: 150, step: 0.1}
scheme: mprk22
record: {daily: incidence}
plot: {variables: [I, daily]}
sweep:
  vary: {delay: {from: 3, to: 12, count: 19}}
  outputs: [R0, final(cases)]
