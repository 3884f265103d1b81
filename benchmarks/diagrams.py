"""The bundled diagrams of cycles, seasons and two parameters, as whole processes with figures."""

from benchmarks.measure import nsfd, report


def configs() -> None:
    for name in ("hospital-beds", "hospital-beds-map", "measles-biennial", "buffalo-seasons"):
        report(f"`bifurcation {name}`", nsfd("bifurcation", name).seconds, "s", most=15)
