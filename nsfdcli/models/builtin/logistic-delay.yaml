description: Hutchinson's delayed logistic equation (Hassan 2015, 3.4.39)
equations:
  x: B * x * (1 - x(t - tau))
parameters: {B: 0.31, tau: 5.1}
initial: {x: 0.5}
