"""Models with a piecewise constant argument: values held since the latest switching time."""

import math

from nsfdcli.formulas.past import pasts
from nsfdcli.studies.kinds.kind import Kind


class Piecewise(Kind):
    has_own_clock = True

    def is_held(self, since: float, until: float) -> bool:
        switches = self.model.switches
        if not switches or not pasts(self.model.rates):
            return False
        if isinstance(switches, list):
            return not any(since <= time < until for time in switches)
        return math.ceil(since / switches) * switches >= until

    def stability_notes(self, undecided: bool) -> list[str]:
        if self.model.spacing or not pasts(self.model.rates):
            return super().stability_notes(undecided)
        return [
            "The switching times are uneven or not given. R0 and the equilibria do not depend on "
            "them, nor does the stability of a state where held values only add to an infection. "
            "Any other stability depends on the whole sequence of intervals, and is not decided."
        ]

    def eigenvalue_notes(self) -> list[str]:
        if not self.model.spacing:
            return []
        return [
            "The eigenvalues are logarithms of the multipliers over one switching interval, "
            "divided by its length."
        ]


KIND = Piecewise
