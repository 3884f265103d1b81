"""The nonstandard scheme of any flow model: gains explicit in their rates, losses implicit."""

from nsfdcli.formulas.expr import ZERO, H
from nsfdcli.schemes import scheme as claim
from nsfdcli.schemes.denominators import growing
from nsfdcli.schemes.patankar import flows_at, patankar
from nsfdcli.schemes.scheme import Scheme
from nsfdcli.schemes.step import Step
from nsfdcli.schemes.system import System


def step(system: System) -> Step:
    """Each connected population has the denominator of the death rate common to all of it."""
    network = system.model.network
    rates = system.at(0.5, system.x, network.mortality)
    distinct = [rate for rate in dict.fromkeys(rates) if rate is not ZERO]
    phi = [H] * network.size
    for members, rate in zip(network.populations, rates, strict=True):
        name = f"phi_{distinct.index(rate) + 1}" if rate in distinct and distinct[1:] else "phi"
        for member in members:
            phi[member] = system.phi(growing(rate), name)
    if distinct and system.denominator is None:
        system.remarks.append(
            "The rate in a denominator is the least death rate of the compartments that it serves."
        )
    elif system.denominator is None:
        system.remarks.append("No death rate is common to a population, so the denominator is h.")
    return Step(patankar(system, "n+1", [(1, flows_at(system, 0, system.x))], system.x, phi))


SCHEMES = [
    Scheme(
        name="nsfd",
        summary="Patankar step with an exponential denominator",
        source="Mickens' rules, applied to the model's flows",
        order=1,
        step=step,
        kinds=claim.ORDINARY_OR_LAGGED,
        guarantees=(
            claim.POSITIVE,
            claim.CONSERVATIVE,
            claim.BOUNDED,
            claim.EQUILIBRIA,
            claim.THRESHOLD,
            claim.EXACT_TOTAL,
        ),
        condition=claim.ANY_STEP,
    )
]
