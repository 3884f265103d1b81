"""Bundled diagrams and reports, as whole processes with figures."""

from benchmarks.measure import nsfd, report


def configs() -> None:
    for name in ("hospital-beds", "hospital-beds-map", "measles-biennial", "buffalo-seasons"):
        report(f"`bifurcation {name}`", nsfd("bifurcation", name).seconds, "s", most=15)


def reports() -> None:
    for name in ("seir", "hospital-beds", "buffalo-sensitivity", "space-invasion"):
        most = 30 if name == "seir" else 0
        report(f"`report {name}`", nsfd("report", name).seconds, "s", most=most)
