description: Which rates decide the height and the time of an SEIR peak
model: seir
time: {end: 150, step: 0.25}
scheme: positive-rk4
sensitivity:
  method: sobol
  samples: 2048
  outputs: {height: peak(I), when: peak_time(I)}
  vary:
    beta: {triangular: [0.4, 0.6, 0.9]}
    k: {log-normal: [0.25, 0.2]}
    r: [0.1, 0.2]
    initial.I: {log-uniform: [1, 30]}
