description: Delayed SIS where the published scheme diverges (Hassan 2015, 3.4.48)
model: sis-delay
parameters: {beta: 0.5, tau: 12.6}
time: {end: 1200, step: 12}
scheme: [nsfd-published, nsfd]
plot: {variables: [I]}
