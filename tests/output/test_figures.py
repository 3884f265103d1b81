"""What the figures show, read from Matplotlib's own objects."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.mathtext import MathTextParser
from pytest import approx

from nsfdcli.models.flows import Flow
from nsfdcli.output.plots import canvas, flow_layout
from nsfdcli.spec import symbols
from tests.support import SIR

TIME = "time: {end: 60, step: 0.05}\n"
HOSTS = """
model:
  compartments: [S_h, I_h, S_v, I_v]
  infected: [I_h, I_v]
  flows:
    - S_h -> I_h: beta_h * S_h * I_v / 100
    - I_h -> S_h: 0.1 * I_h
    - S_v -> I_v: 0.3 * S_v * I_h / 100
    - I_v -> S_v: 0.2 * I_v
parameters: {beta_h: 0.3}
initial: {S_h: 99, I_h: 1, S_v: 100}
"""


@pytest.fixture
def drawn(nsfd, monkeypatch):
    """Runs a command, and gives its figures by name."""

    def run(command, spec, *flags):
        figures, save = {}, canvas.Canvas.save
        monkeypatch.setattr(
            canvas.Canvas, "save", lambda *own: (figures.update([own[1:]]), save(*own))
        )
        warnings = nsfd.json(command, spec, *flags, plot=True)["warnings"]
        assert "no-figure" not in [warning["code"] for warning in warnings]
        return figures

    return run


def curves(axes):
    return [line.get_label() for line in axes.lines if not line.get_label().startswith("_")]


def test_names_are_typeset_and_populations_kept_apart(drawn):
    panels = drawn("run", HOSTS + TIME)["trajectory"].axes
    assert [*map(curves, panels)] == [["$S_{h}$", "$I_{h}$"], ["$S_{v}$", "$I_{v}$"]]
    assert len({line.get_linestyle() for line in panels[0].lines}) == 2  # so it reads in grey


@pytest.mark.parametrize("setting, count", [("null", 2), ("true", 3), ("false", 1)])
def test_unlike_sizes_get_their_own_panels(drawn, setting, count):
    spec = SIR + TIME + f"plot: {{panels: {setting}}}"
    assert (
        len(drawn("run", spec, "--set", "gamma=5", "--set", "beta=5")["trajectory"].axes) == count
    )


def test_labels_title_and_size(drawn):
    spec = SIR + TIME + "labels: {t: {text: time, unit: days}, I: {text: ill, unit: people}}\n"
    figure = drawn("run", spec + "plot: {variables: [I], title: false, size: [3, 2]}")["trajectory"]
    [axes] = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (days)", "ill (people)")
    assert not figure.texts and imread("out/trajectory.png").shape[:2] == (400, 600)
    assert drawn("run", spec + "plot: {title: 5$}")["trajectory"].texts[0].get_text() == r"5\$"


def test_unlike_populations_are_not_added_up(nsfd):
    record = nsfd.json("sweep", HOSTS + TIME + "sweep: {vary: {beta_h: [0.3]}}")
    final = nsfd.json("run", HOSTS + TIME)["runs"][0]["final"]
    assert record["outputs"]["final"]["median"] == approx(final["I_h"])


def test_a_map_has_labelled_contours_and_the_threshold(drawn):
    sides = "{from: 0.1, to: 1, count: 9}"
    spec = SIR + TIME + f"sweep: {{vary: {{beta: {sides}, gamma: {sides}}}, outputs: [final(R)]}}"
    axes = drawn("sweep", spec)["sweep"].axes[0]
    [threshold] = [line for line in axes.lines if line.get_label() == "$R_0$ = 1"]
    assert threshold.get_xdata() == approx(threshold.get_ydata(), abs=2e-3)
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) >= 3 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_sweep_overlays_its_trajectories(drawn):
    spec = SIR + TIME + "sweep: {vary: {beta: [0, 0.5]}, outputs: [peak(I)]}"
    axes = drawn("sweep", spec, "--scheme", "rk4")["sweep"].axes[0]
    assert curves(axes) == [r"$\beta$ = 0", r"$\beta$ = 0.5"]
    assert axes.lines[0].get_ydata() == approx(5 * np.exp(-0.2 * axes.lines[0].get_xdata()))


def test_runs_from_many_starts_end_at_the_marked_equilibrium(drawn, nsfd):
    spec = SIR.replace("I -> R", "I -> S") + "time: {end: 200}\nplot: {starts: 6, phase: [S, I]}"
    spec = spec.replace("[S, I, R]", "[S, I]").replace(" + R", "")
    marked = {line.get_label(): line for line in drawn("run", spec)["starts"].axes[0].lines}
    assert marked["stable equilibrium"].get_ydata() == approx(100 * (1 - 0.2 / 0.5))
    t, ill = nsfd.column("starts.csv", "t"), nsfd.column("starts.csv", "I")
    assert len({*ill[t == 0]}) >= 6 and ill[t == 200] == approx(60, rel=1e-5)


@pytest.mark.parametrize("symbol", [r"\beta_h^*", r"\hat{R}_0", r"\mathrm{cases}", "β'", "$x_1$"])
def test_a_harmless_symbol_can_be_set(symbol):
    assert MathTextParser("path").parse(f"${symbols.checked(symbol)}$").width > 0


@pytest.mark.parametrize(
    "symbol", [r"\input{a}", r"\write18{a}", "a$b", "a%", "^^5cinput", "{a", "a}", "<b>", "a_1_2"]
)
def test_any_other_symbol_is_refused(nsfd, symbol):
    spec = SIR + f"labels: {{beta: {{symbol: '{symbol}'}}}}"
    assert "labels.beta.symbol" in nsfd.refusal("validate", spec)


@pytest.mark.parametrize("seed", range(8))
def test_arrows_join_their_boxes_and_boxes_do_not_overlap(seed):
    random = np.random.default_rng(seed)
    count, width = int(random.integers(2, 12)), 0.5
    ends = {tuple(random.choice([*range(count), None], 2, replace=False)) for _ in range(count + 3)}
    flows = [Flow(*pair, None) for pair in ends]
    centres = flow_layout.places(count, flows, width)
    half = np.array([width, flow_layout.HEIGHT]) / 2
    assert all((abs(a - b) > 2 * half).any() for a, b in combinations(centres, 2))
    for flow, path in zip(flows, flow_layout.paths(centres, flows, width), strict=True):
        for box, point in ((flow.source, path[0]), (flow.target, path[-1])):
            assert box is None or 0 < (abs(point - centres[box]) - half).max() < 0.12


@pytest.mark.parametrize("step", ["", ", step: 0.05"])
@pytest.mark.parametrize(
    "command, section, name",
    [
        ("sweep", "sweep: {vary: {beta: [2]}}", "sweep"),
        ("sensitivity", "sensitivity: {vary: {beta: [1.999, 2.001]}, samples: 40}", "over_time"),
        ("run", "plot: {starts: 2}", "starts"),
    ],
)
def test_a_short_wave_in_a_long_run_keeps_its_height(drawn, command, section, name, step):
    spec = SIR + f"time: {{end: 9000{step}}}\n" + section
    figure = drawn(command, spec, "--set", "beta=2", "--scheme", "mprk43")[name]
    names = (r"$\beta$ = 2", "median", "the spec's start")
    [own] = (line for line in figure.axes[0].lines if line.get_label() in names)
    assert own.get_ydata().max() == approx(100 - 10 * (1 + np.log(9.5)), rel=0.02)


def test_changes_too_many_to_draw_are_noted(nsfd):
    spec = "model: {equations: {x: w * cos(w * t)}}\nparameters: {w: 1}\ninitial: {x: 2}\n"
    spec += "time: {end: 9001}\nsensitivity: {vary: {w: [1, 2]}, samples: 8, outputs: [peak(x)]}"
    assert "too few for their fastest changes" in " ".join(nsfd.json("sensitivity", spec)["notes"])


def test_a_fixed_boundary_has_no_threshold_at_r0_of_one(drawn, nsfd):
    spec = SIR + "time: {end: 1, step: 0.1}\nsweep: {vary: {beta: [0.1, 1], gamma: [0.2, 0.3]}}\n"
    spec += (
        "space: {x: [0, 1], step: 0.1, diffusion: {I: 1}, boundary: {fixed: {S: 100, I: 0, R: 0}}}"
    )
    assert not any(map(curves, drawn("sweep", spec)["sweep"].axes[1:]))
    for command in ("run", "analyze", "sweep"):
        assert "through the boundary" in " ".join(nsfd.json(command, spec)["notes"])


def test_a_centre_is_not_marked_as_unstable(drawn):
    spec = "model: {equations: {u: u - u*v, v: u*v - v}}\ninitial: {u: 2, v: 1}\ntime: {end: 10}\n"
    lines = drawn("run", spec + "plot: {starts: 3}")["starts"].axes[0].lines
    marks = {line.get_label(): line.get_ydata()[0] for line in lines}
    assert (marks["undecided equilibrium"], marks["unstable equilibrium"]) == approx((1, 0))


def test_a_size_too_small_for_the_panels_is_enlarged(nsfd):
    spec = HOSTS + TIME + "plot: {size: [1.5, 1], panels: true}"
    assert "leaves no room" in " ".join(nsfd.json("run", spec, plot=True)["notes"])
    assert imread("out/trajectory.png").shape[0] > 300


def test_round_off_is_not_drawn(drawn):
    spec = SIR + "time: {end: 60}\nrecord: {all: N}\nplot: {variables: [all]}"
    assert np.ptp(drawn("run", spec)["trajectory"].axes[0].lines[0].get_ydata()) == 0


def test_default_outputs_say_what_they_measure(drawn):
    spec = HOSTS + TIME + "sweep: {vary: {beta_h: [0.2, 0.3]}}\nlabels: {I_h: {unit: people}}"
    assert drawn("sweep", spec)["sweep"].axes[2].get_ylabel() == "peak $I_{h}$ (people)"


def test_values_at_equal_ratios_get_a_logarithmic_axis(drawn):
    spec = SIR + TIME + "sweep: {vary: {beta: {from: 0.5, to: 8, count: 6, log: true}}}"
    axes = drawn("sweep", spec)["sweep"].axes[1]
    assert axes.get_xscale() == "log"
    assert {"0.5", "1", "2", "5"} <= {tick.get_text() for tick in axes.get_xticklabels()}


def test_the_letters_of_a_small_audit_do_not_overprint(drawn):
    figure = drawn("audit", "model: sis\nplot: {size: [3.4, 2.6]}")["audit"]
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
