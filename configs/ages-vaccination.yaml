description: Vaccination by age, while schools close for a month. All numbers are made up.
model:
  groups: {age: [0-17, 18-44, 45-64, 65+]}
  compartments: [S, E, I, R, V]
  infected: [E, I]
  define:
    contacts: home + where(30 <= t < 60, 0.2, 1) * school + elsewhere
    force: beta * (contacts @ (I / people))
  flows:
    - S -> E: force * S
    - S -> V: uptake * S
    - V -> E: (1 - efficacy) * force * V
    - E -> I: E / 3
    - I -> R: I / 5
  accumulate: {admissions: severity * I / 5}
parameters:
  beta: 0.04
  efficacy: 0.8
  people: {age: [200000, 350000, 250000, 200000]}
  uptake: {age: [0, 0.002, 0.005, 0.02]}
  severity: {age: [0.002, 0.01, 0.04, 0.15]}
  # A row holds the daily contacts of one person of that age with each age.
  home:
    age:
      - [1.5, 1.75, 0.25, 0.1]
      - [1.0, 1.2, 0.3, 0.12]
      - [0.2, 0.42, 1.0, 0.24]
      - [0.1, 0.21, 0.3, 0.8]
  school:
    age:
      - [7, 0.7, 0.25, 0]
      - [0.4, 0.4, 0, 0]
      - [0.2, 0, 0, 0]
      - [0, 0, 0, 0]
  elsewhere:
    age:
      - [2, 1.05, 0.5, 0.2]
      - [0.6, 6, 2.5, 0.4]
      - [0.4, 3.5, 3.5, 0.8]
      - [0.2, 0.7, 1.0, 1.5]
initial:
  S: people - I
  I[18-44]: 50
time: {end: 250}
sweep:
  vary:
    uptake[0-17]: {from: 0, to: 0.02, count: 21}
    uptake[65+]: {from: 0, to: 0.02, count: 21}
  outputs: {admitted: final(admissions), "oldest_at_peak": "peak(I[65+])"}
