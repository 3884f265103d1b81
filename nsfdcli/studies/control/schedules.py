"""Controls over time, on a grid: in steps where their optimum jumps, and else in straight lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.tables import in_lines, in_steps

_GROWTH = 0.6  # the share of the intervals that a refinement may split
_EVENLY = 0.02  # the weight of an interval's length alone, so that a long quiet one is split too
_SHORTEST, _SAME = 1e-6, 1e-9  # of the run


def with_times(edges: Array, more: Array) -> Array:
    """Those within round-off of an edge are left out."""
    slack = _SAME * np.ptp(edges)
    nearest = edges[np.searchsorted(edges, more - slack).clip(0, len(edges) - 1)]
    return np.union1d(edges, more[np.abs(more - nearest) > slack])


@dataclass(frozen=True)
class Schedule:
    edges: Array
    in_steps: list[bool]  # for each control that is free
    levels: Array  # from 0 at a control's lower bound to 1: for one control after the other

    @cached_property
    def parts(self) -> list[slice]:
        ends = np.cumsum([0, *(len(self.edges) - each for each in self.in_steps)])
        return [slice(a, b) for a, b in pairwise(ends)]

    @cached_property
    def shares(self) -> Array:
        """Of the run, that each level holds for."""
        lengths = np.diff(self.edges) / np.ptp(self.edges)
        at_edges = np.convolve(lengths, [0.5, 0.5])
        return np.concatenate([lengths if each else at_edges for each in self.in_steps])

    def reading(self, at: int, times: Array, middles: Array) -> tuple[Array, Array, Array]:
        """A control at these times is (1 - share) levels[first] + share levels[second].

        Each time belongs to the interval that holds its middle.
        """
        own = (np.searchsorted(self.edges, middles, "right") - 1).clip(0, len(self.edges) - 2)
        first = self.parts[at].start + own
        if self.in_steps[at]:
            return np.broadcast_arrays(first, first, 0 * times)  # type: ignore[return-value]
        share = (times - self.edges[own]) / np.diff(self.edges)[own]
        return np.broadcast_arrays(first, first + 1, share)  # type: ignore[return-value]

    def at(self, at: int, times: Array) -> Array:
        first, second, share = self.reading(at, times, times)
        return np.asarray((1 - share) * self.levels[first] + share * self.levels[second])

    def formula(self, at: int, name: str, low: float, high: float) -> Expr:
        values = low + (high - low) * self.levels[self.parts[at]]
        if self.in_steps[at]:
            return in_steps(name, self.edges[:-1], values)
        return in_lines(name, self.edges, values)

    @property
    def coarseness(self) -> float:
        """The share of an objective that is at stake where a jump can only fall on an edge."""
        lengths = np.diff(self.edges) / np.ptp(self.edges)
        beside = np.maximum(lengths[1:], lengths[:-1])
        stepped = compress(self.parts, self.in_steps)
        return float(sum(((np.diff(self.levels[part]) * beside) ** 2).sum() for part in stepped))

    def refined(self, gains: Array) -> "Schedule":
        """The same controls, with the intervals halved in which they change, bend or gain most."""
        lengths = np.diff(self.edges) / np.ptp(self.edges)
        needs = _EVENLY * lengths
        for part, is_stepped in zip(self.parts, self.in_steps, strict=True):
            changes = np.diff(self.levels[part])
            if not is_stepped:
                changes = np.diff(changes / lengths) * np.minimum(lengths[1:], lengths[:-1])
            needs = needs + np.convolve(np.abs(changes), [0.5, 0.5])
        needs = np.where(lengths > _SHORTEST, lengths * needs, 0)
        chosen = np.argsort(-needs)[: int(np.ceil(_GROWTH * len(needs)))]
        chosen = chosen[needs[chosen] > needs.max() / 16]
        chosen = np.union1d(chosen, np.flatnonzero(gains > gains.max() / 16))
        edges = np.union1d(self.edges, (self.edges[chosen] + self.edges[chosen + 1]) / 2)
        middles = (edges[1:] + edges[:-1]) / 2
        levels = [self.at(at, middles if each else edges) for at, each in enumerate(self.in_steps)]
        return replace(self, edges=edges, levels=np.concatenate(levels))


def constant(edges: Array, is_stepped: list[bool], level: float) -> Schedule:
    return Schedule(
        edges, is_stepped, np.full(sum(len(edges) - each for each in is_stepped), level)
    )
