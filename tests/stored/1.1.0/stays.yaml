description: Stays and a weighted sum, in groups
model:
  groups: {age: 2}
  compartments: [S, E, I, R]
  infected: [E, I]
  flows:
    - S -> E: S * sum(weighted(I, exp(-t / 3)))
    - E -> I: {stay: {gamma: {mean: 3, shape: 2}}}
    - I -> R: {stay: {fixed: 5}}
initial: {S: 0.49, E: 0.01}
time: {end: 20, step: 0.1}
