description: Delayed SIS with a long delay (Hassan 2015, Figure 3.12b)
model: sis-delay
parameters: {beta: 0.16, tau: 8.3}
time: {end: 600, step: 12}
scheme: [nsfd-published, nsfd]
plot: {variables: [I]}
