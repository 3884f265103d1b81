"""The report of `analyze`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.reproduction.basic import Linearisation
from nsfdcli.dynamics.spectra.stability import ROUND_OFF, is_marginal
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.groups.arrays import labels_of
from nsfdcli.output.console import Figure, Screen, number, printable
from nsfdcli.output.files import Folder
from nsfdcli.output.groups import percent, show_by_group
from nsfdcli.output.notation import Latex, Text, from_text
from nsfdcli.output.report import Report
from nsfdcli.spec.errors import shorten
from nsfdcli.studies.analyze import Analysis

_MODES = 20
_SPLIT = 1e-4  # round-off can split a repeated eigenvalue into pairs, by about this share of it
_CANCELLED = 1e-14  # of the largest entry in its row of F and V
_LONGEST_LIST = 200  # characters
_SHOWN = 8  # eigenvalues and elasticities on the screen; the record has them all


def stability(rest: Equilibrium) -> str:
    if rest.eigenvalues is None:
        return "undecided"
    if is_marginal(rest.eigenvalues):
        return "marginal"
    return "stable" if rest.stable else "unstable"


def level(value: float) -> str:
    """Of a compartment at an equilibrium, where a counter has none."""
    return "grows" if value == np.inf else number(value)


def shown_matrices(at: Linearisation) -> tuple[Array, Array]:
    """F and V, with zero where round-off is all that terms which cancel have left."""
    both = np.array([at.new, at.removal])
    new, removal = np.where(abs(both) > _CANCELLED * abs(both).max(axis=(0, 2))[:, None], both, 0)
    return new, removal


def _roots(rest: Equilibrium) -> list[complex]:
    return [] if rest.shown is None else list(rest.shown)


def _listed(roots: list[complex]) -> str:
    noise = ROUND_OFF * max(map(abs, roots), default=0)
    roots = [r if abs(r.imag) > _SPLIT * abs(r.real) else complex(r.real) for r in roots]
    upper = [r if abs(r.real) > noise else complex(0, r.imag) for r in roots if r.imag >= 0]
    texts = [number(r.real, 4) + (f" ± {number(r.imag, 4)}i" if r.imag else "") for r in upper]
    if len(texts) > _SHOWN:
        texts = [*texts[:_SHOWN], "..."]
    return ", ".join(texts)


class AnalyzeReport(Report[Analysis]):
    def _in_space(self, at: int) -> dict[str, Any]:
        if not self.study.waves or (waves := self.study.waves[at]) is None:
            return {}
        # The first modes, and any others that grow.
        listed = (np.arange(len(waves.growth)) < _MODES) | (waves.growth > 0)
        numbers, wavenumbers = waves.numbers[listed], waves.wavenumbers[listed]
        rows = zip(numbers, wavenumbers, waves.growth[listed], strict=True)
        modes = [{"mode": mode, "wavenumber": k, "growth": growth} for mode, k, growth in rows]
        return {"stable_without_diffusion": self.study.still[at], "modes": modes}

    def _equilibrium(self, rest: Equilibrium) -> dict[str, Any]:
        return {
            "kind": rest.kind,
            "state": self.study.model.named(rest.limit),
            "stable": rest.stable,
            "isolated": not rest.neutral,
            "eigenvalues": [[root.real, root.imag] for root in _roots(rest)],
        }

    def _names(self, members: list[int]) -> list[str]:
        return [self.study.model.compartments[at] for at in members]

    def _new_infections(self) -> dict[str, str]:
        return {name: Text()(rate) for name, rate in self.study.new_infections.items()}

    def _spared(self) -> dict[str, float]:
        """With groups, the totals come first."""
        model, ending = self.study.model, self.study.final_size
        spared = ending.spared if ending else {}
        own = {name: [at for at in model.places(name) if at in spared] for name in model.outline}
        totals = {name: sum(spared[at] for at in each) for name, each in own.items() if each}
        return totals | {model.compartments[at]: value for at, value in spared.items()}

    def _ending(self) -> Iterator[tuple[str, str]]:
        if (ending := self.study.final_size) is None:
            return
        if left := [f"{x} {number(v)}" for x, v in self._spared().items() if "[" not in x]:
            ever = "" if ending.share is None else f"{number(100 * ending.share)}% are infected; "
            yield "Final size", f"{ever}never infected: {', '.join(left)}"
        for name, share in ending.herd_immunity.items():
            immune = "not even at 100%" if share is None else f"at {number(100 * share)}%"
            alone = " alone" * (len(ending.herd_immunity) > 1)
            yield "Herd immunity", f"{immune} of {name}{alone} immune"

    def _shares(self) -> list[dict[str, Any]]:
        shares, groups = self.study.shares, self.study.model.groups
        if shares is None or groups is None:
            return []
        labels = [*labels_of(groups.axes), ()]
        rows = zip(labels, shares.infections, shares.transmission, strict=True)
        return [
            {"labels": own, "infections": infections, "transmission": transmission}
            for own, infections, transmission in rows
            if own or infections
        ]

    def show_shares(self, screen: Screen) -> None:
        shares, groups = self.study.shares, self.study.model.groups
        if shares is None or groups is None:
            return
        columns = {
            "share of transmission": shares.transmission[:-1],
            "share of new infections": shares.infections[:-1],
        }
        show_by_group(screen, groups.axes, {name: (each, 1.0) for name, each in columns.items()})
        if shares.infections[-1]:
            cause = percent(shares.transmission[-1]).text
            screen.say(f"  The shared compartments cause the other {cause}.\n")

    def fields(self) -> dict[str, Any]:
        study, critical, at = self.study, self.study.threshold, self.study.linearisation
        threshold, ending, write = None, study.final_size, Latex(study.model.scope.names)
        thresholds = [*ending.herd_immunity.values()] if ending else []
        if critical and critical.parameter:
            threshold = {"parameter": critical.parameter, "value": critical.value}
        return {
            "R0": study.R0,
            "R0_averaged": study.seasonal.averaged if study.seasonal else None,
            "period": study.seasonal.period if study.seasonal else None,
            "R0_formula": study.formula,
            "R0_latex": write(from_text(study.formula)) if study.formula else None,
            "R_start": study.R_start,
            "infected": self._names(study.model.infected),
            "new_infections": self._new_infections(),
            "F": at.new if at else None,
            "V": at.removal if at else None,
            "disease_free": study.model.named(at.state) if at else None,
            "strains": [{"infected": self._names(s.infected), "R0": s.R0} for s in study.strains],
            "groups": self._shares(),
            "R0_c": study.turning[0] if study.turning else None,
            "R0_m": study.turning[1] if study.turning else None,
            "elasticities": study.elasticities,
            "direction": critical.direction if critical else None,
            "threshold": threshold,
            "herd_immunity_threshold": thresholds[0] if len(thresholds) == 1 else None,
            "final_size": ending.share if ending else None,
            "never_infected": self._spared() or None,
            "equilibria": [
                self._equilibrium(rest) | self._in_space(at)
                for at, rest in enumerate(study.equilibria)
            ],
        }

    def _facts(self) -> Iterator[tuple[str, str]]:
        study = self.study
        yield "R0", "undefined" if study.R0 is None else number(study.R0, 8)
        if study.seasonal:
            yield "Period", number(study.seasonal.period)
            yield (
                "R0 of the means",
                f"{number(study.seasonal.averaged, 8)}; in general no threshold",
            )
        elif study.R0 is not None and not study.model.groups:
            yield "Formula", study.formula or "none was found that is short enough to read"
        yield from self.thresholds()
        ranked = sorted(study.elasticities.items(), key=lambda entry: -abs(entry[1]))
        if texts := [f"{name} {value:+.3g}" for name, value in ranked[:_SHOWN] if value]:
            yield "Elasticities", ", ".join(texts)

    def thresholds(self) -> Iterator[tuple[str, str]]:
        study, critical = self.study, self.study.threshold
        for strain in study.strains[:_SHOWN] if len(study.strains) > 1 else ():
            names = shorten(", ".join(self._names(strain.infected)), _LONGEST_LIST)
            yield "Strain", f"{number(strain.R0, 8)} for {names}"
        if study.R_start is not None:
            yield "Rt at the start", number(study.R_start)
        if critical:
            way = "no direction can be given"
            if critical.direction:
                way = f"{critical.direction} bifurcation"
            at = f"{critical.parameter} =" if critical.parameter else "transmission scaled by"
            if study.model.groups and critical.parameter in study.model.groups.scales:
                at = f"{critical.parameter} scaled by"
            place = f"at {at} {number(critical.value, 8)}"
            yield "R0 = 1", place if study.seasonal else f"{place}; {way}"
        yield from self._ending()
        if study.turning:
            yield "Thresholds", "R0^c = {}, R0^m = {}".format(*map(number, study.turning))

    def _show_matrices(self, screen: Screen) -> None:
        at, model = self.study.linearisation, self.study.model
        if at is None:
            return
        if len(model.infected) > _SHOWN or model.groups:
            screen.say("\n  F, V and the state at which they were taken are in analyze.json.")
            return
        occupied = [f"{name} {number(v)}" for name, v in model.named(at.state).items() if v]
        entering = [(f"New in {name}", rate) for name, rate in self._new_infections().items()]
        screen.say()
        screen.facts([*entering, ("F and V at", ", ".join(occupied) or "zero")])
        names = self._names(model.infected)
        rows = [
            [f"{label} {name}", *row]
            for label, matrix in zip("FV", shown_matrices(at), strict=True)
            for name, row in zip(names, matrix.tolist(), strict=True)
        ]
        screen.table(["", *names], rows, spaced=not self.study.equilibria)

    def show_seasons(self, screen: Screen) -> None:
        if seasonal := self.study.seasonal:
            model = self.study.model
            courses = np.array([[*model.summary(state).values()] for state in seasonal.states])
            rows = zip(model.outline, courses.min(axis=0), courses.max(axis=0), strict=True)
            screen.table(
                ["without infection", "least", "greatest"], [r for r in rows if any(r[1:])]
            )

    def show(self, screen: Screen) -> None:
        screen.say()
        screen.facts(self._facts())
        self._show_matrices(screen)
        self.show_shares(screen)
        self.show_seasons(screen)
        self.show_equilibria(screen)

    def _infected_groups(self) -> Iterator[list[str | Figure]]:
        """A row that tells equilibria apart, if one has infection in only some groups."""
        model = self.study.model
        if model.groups is None:
            return
        split = [own for own in model.groups.places.values() if own[0] in model.infected]
        labels = [*map(", ".join, labels_of(model.groups.axes))]
        infected = [
            [label for at, label in enumerate(labels) if any(rest.state[own[at]] for own in split)]
            for rest in self.study.equilibria
        ]
        if any(0 < len(own) < len(labels) for own in infected):
            texts = (x[0] if len(x) == 1 else f"{len(x)} of {len(labels)}" for x in infected)
            yield ["infected groups", *(Figure(printable(text)) for text in texts)]

    def show_equilibria(self, screen: Screen) -> None:
        if not (found := self.study.equilibria):
            return
        names = [f"{at}: {rest.kind}" for at, rest in enumerate(found, start=1)]
        model = self.study.model
        levels = ([*map(Figure, map(level, model.summary(rest.limit).values()))] for rest in found)
        states = zip(model.outline, *levels, strict=True)
        verdicts = ["", *(Figure(stability(rest)) for rest in found)]
        screen.table(["", *names], [*states, *self._infected_groups(), verdicts])
        roots = [_listed(_roots(rest)) for rest in found]
        screen.facts((f"Eigenvalues {at}", text) for at, text in enumerate(roots, 1) if text)
        in_space = zip(found, self.study.waves, self.study.still, strict=False)
        for at, (rest, waves, still) in enumerate(in_space, 1):
            if waves and still and not rest.stable:
                k = waves.wavenumbers[waves.growth.argmax()]
                screen.say(
                    f"Diffusion makes equilibrium {at} unstable. A pattern of wavelength "
                    f"{number(2 * np.pi / k, 4)} grows fastest, at {number(waves.growth.max(), 4)}."
                )

    def write(self, folder: Folder) -> None:
        model = self.study.model
        header = [
            "kind",
            *model.named(np.zeros(model.size)),
            "stable",
            "rightmost_re",
            "rightmost_im",
        ]
        rows = [
            [rest.kind, *model.named(rest.limit).values(), rest.stable, root.real, root.imag]
            for rest in self.study.equilibria
            for root in _roots(rest)[:1] or [complex("nan+nanj")]
        ]
        folder.table("equilibria.csv", header, rows)
        if seasonal := self.study.seasonal:
            course = zip(seasonal.times, map(model.named, seasonal.states), strict=True)
            table = ([t, *state.values()] for t, state in course)
            folder.table("disease-free.csv", ["t", *header[1:-3]], table)
