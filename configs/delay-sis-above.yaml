description: Delayed SIS above the threshold, at a step of 12 (Hassan 2015, Figure 3.11b)
model: sis-delay
parameters: {beta: 0.17, tau: 1.5}
time: {end: 400, step: 12}
scheme: [nsfd-published, nsfd]
plot: {variables: [I]}
