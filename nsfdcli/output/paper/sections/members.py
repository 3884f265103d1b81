"""The sections on many runs: what was varied, what was measured, and then the results."""

from collections.abc import Mapping

from nsfdcli.output.console import number
from nsfdcli.output.paper.page import Page
from nsfdcli.output.reports.sensitivity import SensitivityReport
from nsfdcli.output.reports.sweep import SweepReport
from nsfdcli.spec.schema import Spec
from nsfdcli.spec.studies import Distribution, Spacing

_DISTRIBUTIONS = {
    "uniform": "uniform from {0} to {1}",
    "log_uniform": "log-uniform from {0} to {1}",
    "normal": "normal, with mean {0} and standard deviation {1}",
    "log_normal": "log-normal, with median {0} and a standard deviation of {1} in the logarithm",
    "triangular": "triangular from {0} to {2}, with mode {1}",
}


def _spacing(given: float | list[float] | Spacing) -> str:
    if not isinstance(given, Spacing):
        return "as listed"
    return "equal ratios" if given.log else "even"


def _distribution(given: list[float] | Distribution) -> str:
    [(name, numbers)] = Distribution.of(given).model_dump(exclude_none=True).items()
    return _DISTRIBUTIONS[name].format(*map(number, numbers))


def _outputs(page: Page, formulas: Mapping[str, str]) -> None:
    """Those whose names do not say all."""
    labels = page.write.labels
    rows = [
        [name, formula, [", ".join(filter(None, [labels[name].text, labels[name].unit]))]]
        for name, formula in formulas.items()
        if name != formula or labels[name].text
    ]
    columns = 3 if any(row[2] != [""] for row in rows) else 2
    if rows:
        page.table(["output", "formula", "meaning"][:columns], (row[:columns] for row in rows))


def sweep(page: Page, report: SweepReport, spec: Spec) -> None:
    assert spec.sweep is not None
    page.tell("The model was run at every combination of these values. Each run is one member.")
    axes = zip(report.study.axes.items(), spec.sweep.vary.values(), strict=True)
    rows = ([name, v.min(), v.max(), len(v), [_spacing(given)]] for (name, v), given in axes)
    page.table([["varied"], ["least"], ["greatest"], ["values"], ["spacing"]], rows)
    _outputs(page, report.study.formulas)
    report.show(page)


def sensitivity(page: Page, report: SensitivityReport, spec: Spec) -> None:
    assert spec.sensitivity is not None
    study = report.study
    if study.method == "prcc":
        page.tell(
            "The inputs were sampled on a Latin hypercube. A partial rank correlation coefficient "
            "(PRCC) measures how an output rises or falls with one input, given the others."
        )
    else:
        page.tell(
            "A Sobol index is a share of an output's variance: that due to one input alone (first "
            "order), or with all its interactions (total). Each has its 95% interval."
        )
    laws = map(_distribution, spec.sensitivity.vary.values())
    page.table(["input", "distribution"], zip(study.names, laws, strict=True))
    _outputs(page, study.formulas)
    report.show(page)
