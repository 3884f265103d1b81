description: Recovery slows as the beds fill, which gives cycles and a fold of them
model:
  compartments: [S, I, R]
  infected: [I]
  define:
    recovery: slowest + (fastest - slowest) * beds / (I + beds)
  flows:
    - -> S: births
    - S -> I: beta * S * I / (S + I + R)
    - I -> R: recovery * I
    - S ->: mu * S
    - I ->: (mu + deaths) * I
    - R ->: mu * R
parameters: {births: 20, mu: 0.1, deaths: 1, beta: 11.5, slowest: 10, fastest: 10.45, beds: 0.022}
initial: {S: 195.7, I: 0.03, R: 3.92}
time: {end: 2000}
plot: {variables: [I], phase: [S, I]}
bifurcation: {parameter: beds, range: [0.015, 0.04], cycles: true}
