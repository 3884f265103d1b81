description: Caputo derivatives
model: sis
fractional: 0.9
time: {end: 10, step: 0.01}
