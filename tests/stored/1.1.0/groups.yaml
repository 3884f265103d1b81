description: Groups, moves, events and a table
model:
  groups: {age: [young, old]}
  compartments: [S, I, W]
  shared: [W]
  infected: [I, W]
  flows:
    - S -> I: level * S * (beta * (C @ I) + W / 100)
    - I -> S: gamma * I
    - -> W: sum(I)
    - W ->: W
  moves: [{along: age, rate: 0.01}]
parameters: {beta: 0.3, gamma: {age: [0.2, 0.1]}, C: {age: [[2, 1], [1, 1]]}}
initial: {S: 0.5, "I[young]": 0.01}
tables: {level: {time: [0, 10], value: [1, 0.5], between: steps}}
events:
  - {at: 5, set: {I: I / 2, S: S + I / 2}}
  - {when: sum(I) > 0.2, set: {beta: 0.1}}
time: {end: 20}
