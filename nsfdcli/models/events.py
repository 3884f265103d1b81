"""Events: changes to compartments and parameters, at given times or on a condition."""

from dataclasses import dataclass, field

from nsfdcli.formulas.expr import Axis, Expr


@dataclass(frozen=True)
class Event:
    """It fires once each time that its trigger rises by one.

    The trigger is a condition, or counts the event's times that have passed.
    """

    index: int  # in the spec's list
    trigger: Expr
    changes: dict[Expr, Expr]  # the new value of each variable that it sets
    times: tuple[Expr, ...] = ()  # none if it fires on a condition
    spacing: Expr | None = None  # at which its one time repeats
    group: dict[Axis, str] = field(default_factory=dict)  # its labels, if it differs by group

    @property
    def is_timed(self) -> bool:
        return bool(self.times)
