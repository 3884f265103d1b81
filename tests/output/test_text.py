"""Users' text stays text."""

from pathlib import Path

import pytest

from nsfdcli.output import latex
from tests.support import SIR

TIME = "time: {end: 2, step: 0.1}\n"


@pytest.mark.parametrize("name", ["../../away", "/tmp/away", "..", "a\\\\b", "x" * 400])
def test_a_name_cannot_leave_the_output_folder(nsfd, name):
    nsfd("run", nsfd.spec(f'name: "{name}"\n{SIR}{TIME}'), "--no-plot")
    [record] = nsfd.folder.rglob("run.json")
    assert record.parent.parent == nsfd.folder / "outputs"


def test_markup_and_mathematics_are_not_read(nsfd):
    odd = "$\\frac{$ [bold]_x[/red]"
    spec = f"name: '{odd}'\n{SIR}{TIME}plot: {{format: svg}}\n"
    spec += f"sweep: {{vary: {{beta: [1, 2]}}, outputs: {{'=1+1': R0, '{odd}': final(I)}}}}"
    assert nsfd("sweep", nsfd.spec(spec), "--out", "out").stdout.count(odd) == 2
    assert list(nsfd.table("sweep.csv"))[1:3] == ["'=1+1", odd]
    assert "[bold]_x" in Path("out/sweep.svg").read_text()


def test_a_name_with_a_leading_underscore_is_in_the_legend(nsfd):
    spec = "model: {equations: {_a: -_a, file: _a}}\ninitial: {_a: 1}\nplot: {format: svg}\n"
    nsfd.json("run", spec + TIME, plot=True)
    assert "_a" in Path("out/trajectory.svg").read_text().split('id="legend_1"')[1]


def test_latex():
    assert latex.text("5% of $a_b$ & [c]") == r"5\% of \$a\_b\$ \& {[}c{]}"
    assert [latex.name(name) for name in ("beta_B", "λ1", "S")] == [
        r"\beta_{B}",
        r"\lambda_{1}",
        "S",
    ]
