"""Ordinary differential equations."""

from nsfdcli.studies.kinds.kind import Kind


class Ordinary(Kind):
    is_ode = True


KIND = Ordinary
