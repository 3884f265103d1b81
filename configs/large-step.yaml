description: At a step of 10, Euler and rk4 break down and the nonstandard schemes hold
model: seir
time: {end: 400, step: 10}
scheme: [nsfd, mprk43, euler, rk4]
plot: {variables: [S, I]}
