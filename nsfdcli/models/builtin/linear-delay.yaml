description: The linear test equation with one delay (Hassan 2015, 3.4.4)
signed: true
define: {forcing: 0}
equations:
  x: A * x + B * x(t - tau) + forcing
parameters: {A: -0.7, B: -1.3, tau: 2}
initial: {x: 1}
