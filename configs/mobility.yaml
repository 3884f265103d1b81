description: Contacts follow a weekly series of mobility, and vaccination a schedule. Made-up numbers.
model:
  compartments: [S, E, I, R, V]
  infected: [E, I]
  define: {N: S + E + I + R + V}
  flows:
    - S -> E: beta * mobility / 100 * S * I / N
    - E -> I: E / 4
    - I -> R: I / 5
    - S -> V: doses * S / N
parameters: {beta: 0.45}
initial: {S: 999900, I: 100}
tables:
  mobility: {file: data/mobility.csv, time: date, value: percent}
  doses: {time: [0, 90, 120], value: [0, 3000, 8000], between: steps}
time: {end: 220}
record: {Rt: Rt}
plot: {variables: [E, I]}
