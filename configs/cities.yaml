description: An outbreak spreads from a port to four other cities. All numbers are made up.
model:
  groups: {city: [Port, Capital, Mill, Market, Highland]}
  compartments: [S, I, R]
  infected: [I]
  define: {N: S + I + R}
  flows:
    - S -> I: beta * S * I / N
    - I -> R: gamma * I
  moves:
    - {along: city, rate: travel, of: [S, R]}
    - {along: city, rate: sick_travel * travel, of: [I]}
parameters:
  beta: {city: [0.45, 0.5, 0.4, 0.35, 0.3]}
  gamma: 0.2
  sick_travel: 0.3
  people: {city: [400000, 2000000, 200000, 100000, 50000]}
  # A row holds the daily rates per head from that city to each city.
  travel:
    city:
      - [0, 5e-4, 1e-5, 0, 0]
      - [1e-4, 0, 2e-5, 1e-5, 0]
      - [2e-5, 2e-4, 0, 0, 0]
      - [0, 2e-4, 0, 0, 1e-5]
      - [0, 0, 0, 2e-5, 0]
initial:
  S: people - I
  I[Port]: 10
time: {end: 250}
sensitivity:
  vary: {sick_travel: [0.01, 1], "beta[Port]": [0.3, 0.6], beta: [0.8, 1.2]}
  outputs: {arrival: "peak_time(I[Highland])", highest: peak(I)}
