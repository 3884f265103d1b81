description: The tick-borne infection as SIRS, with uneven switching times (Azamat 2019, chapter 4)
model: sirs-piecewise
time: {end: 60, step: 0.25, switches: [0, 1.3, 7.45, 12.01, 20, 31.5, 38, 52]}
scheme: positive-rk4
