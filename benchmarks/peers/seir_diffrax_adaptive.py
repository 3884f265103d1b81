from benchmarks.peers import seir_diffrax

NAME, MEMBERS = "diffrax, adaptive", 100_000
SETTINGS = [
    *(("Tsit5", tolerance, 2000) for tolerance in (1e-4, 3e-5, 2e-5, 1e-5, 1e-6, 1e-7)),
    *(("Dopri8", tolerance, 2000) for tolerance in (1e-4, 1e-5, 1e-6)),
]
solver = seir_diffrax.solver
