description: Delayed SIS below the threshold (Hassan 2015, Figure 3.11a)
model: sis-delay
parameters: {beta: 0.021, tau: 1.5}
time: {end: 400, step: 4}
scheme: [nsfd-published, nsfd]
plot: {variables: [I]}
