description: The exact travelling wave of SIS with diffusion
model: sis
parameters: {K: 100, r: beta - mu - gamma}
define:
  wave: K * r / beta / (1 + exp(sqrt(r / 6) * x - 5 * r * t / 6))^2
space: {x: [-60, 60], step: 0.1, diffusion: {S: 1, I: 1}}
initial: {S: K - wave, I: wave}
exact: {I: wave}
time: {end: 5}
scheme: nsfd-logistic
convergence: {space_steps: [0.4, 0.2, 0.1]}
