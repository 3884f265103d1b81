"""Ordinary differential equations."""

from nsfdcli.studies.kinds.kind import Kind


class Ordinary(Kind):
    is_ode = True
    keeps_totals = True


KIND = Ordinary
