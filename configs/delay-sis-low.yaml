description: Delayed SIS at a low contact rate (Hassan 2015, Figure 3.12a)
model: sis-delay
parameters: {beta: 0.014, tau: 1.4}
time: {end: 400, step: 4}
scheme: [nsfd-published, nsfd]
plot: {variables: [I]}
