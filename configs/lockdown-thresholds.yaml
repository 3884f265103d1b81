description: A lockdown starts when 300 are in hospital, and ends when 100 are. Made-up numbers.
model:
  compartments: [S, E, I, H, R]
  infected: [E, I]
  flows:
    - S -> E: contacts * beta * S * I / (S + E + I + H + R)
    - E -> I: E / 4
    - I -> H: severe * I / 5
    - I -> R: (1 - severe) * I / 5
    - H -> R: H / 10
  accumulate: {days_locked: contacts < 1}
parameters: {beta: 0.4, severe: 0.03, contacts: 1, starts_at: 300, ends_at: 100}
initial: {S: 999900, I: 100}
events:
  - {when: H > starts_at, set: {contacts: 0.25}}
  - {when: H < ends_at, set: {contacts: 1}}
time: {end: 500}
plot: {variables: [H]}
sweep:
  vary: {starts_at: {from: 150, to: 1500, count: 55}}
  outputs: [peak(H), final(days_locked)]
