"""What users get wrong with groups."""

import numpy as np
import pytest

SPEC = """
model:
  groups: {age: [young, old]}
  compartments: [S, I, W]
  shared: [W]
  infected: [I]
  flows:
    - S -> I: 0.1 * S * (C @ (I / (S + I)))
    - I -> S: gamma * I
    - -> W: sum(I)
  moves: [{along: age, rate: 0}]
parameters:
  C: {age: [[5, 1], [4, 2]]}
  gamma: {age: [0.2, 0.1]}
initial: {S: {age: [400, 100]}, "I[old]": 1}
time: {end: 5}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("[0.2, 0.1]", "[0.2, 0.1, 3]", "3 entries, but age has 2 groups"),
        ("[4, 2]", "[4]", "but age has 2 groups"),
        ("[4, 2]", "[-4, 2]", "the entry for old, young is negative"),
        ("[0.2, 0.1]", "{young: 0.2}", "'old' of age has no value"),
        ("[0.2, 0.1]", "missing.csv", "missing.csv"),
        ("gamma: {age", "gamma: {ages", "Did you mean 'age'"),
        ("I[old]", "I[odl]", "'odl' is not a label of age"),
        ("I[old]", "W[old]", "'W' is shared"),
        ("sum(I)", "I", "'W' is shared, but this differs by age"),
        ("C @", "C *", "matrix"),
        ("C @", "gamma @", "'@' takes a matrix on its left"),
        ("rate: 0", "rate: 0, of: [W]", "has no groups to move between"),
        ("along: age", "along: place", "'place'"),
        ("[young, old]", "[old, old]", "without repeats"),
        ("[young, old]", "100000", "5,000"),
        ("time:", "sweep: {vary: {'C[old]': [1]}}\ntime:", "'C' is a matrix"),
        ("time:", "sweep: {vary: {C: [1]}, outputs: [gamma]}\ntime:", "no amount that has a total"),
    ],
)
def test_refusals(nsfd, right, wrong, said):
    assert said in nsfd.refusal("validate", SPEC.replace(right, wrong, 1))


def test_a_matrix_that_is_reciprocal_only_once_transposed(nsfd):
    def is_noted(spec):
        return any("transposed" in note for note in nsfd.json("run", spec)["notes"])

    turned = SPEC.replace("[[5, 1], [4, 2]]", "[[5, 4], [1, 2]]")
    assert is_noted(turned)
    assert not is_noted(SPEC) and not is_noted(turned.replace("C @", "transpose(C) @"))


def test_labels_stay_text(nsfd):
    spec = SPEC.replace("[young, old]", '["=$x^{ <b> & 5%_", old]') + "record: {all: S + I}"
    nsfd("run", nsfd.spec(spec), "--out", "out")
    assert nsfd.column("trajectory.csv", "S[=$x^{ <b> & 5%_]")[0] == 400
    latex = nsfd("derive", nsfd.spec(spec.replace("rate: 0", "rate: 1")), "--latex").stdout
    assert "$x^{" not in latex


TOTALS = """
model:
  groups: {place: 3}
  compartments: [S, I]
  flows: [S -> I: S * I / N]
parameters: {N: 1000, w: {place: [1, 2, 3]}}
initial: {S: N - I, I: {place: [500, 10, 1]}}
time: {end: 1}
"""


@pytest.mark.parametrize(
    ("formula", "total"),
    [
        ("S * I / N", 250 + 9.9 + 0.999),
        ("w * I", 523),
        ("I / (S + I)", 511 / 3000),
        ("log(I)", np.log(511)),
        ("1 - sum(S) / sum(N)", 511 / 3000),
    ],
)
def test_the_total_of_a_formula(nsfd, formula, total):
    nsfd.json("run", TOTALS + f"record: {{f: {formula}}}")
    assert nsfd.column("trajectory.csv", "f")[0] == pytest.approx(total)


@pytest.mark.parametrize("formula", ["I / N", "N - S", "1 - S / N"])
def test_a_size_of_each_group_does_not_meet_a_total(nsfd, formula):
    study = f"sweep: {{vary: {{w: [1]}}, outputs: [final({formula})]}}"
    assert "may be the size of each group" in nsfd.refusal("sweep", TOTALS + study)


def test_a_varied_group_is_left_out_of_a_varied_scale(nsfd):
    study = 'sweep: {vary: {w: [10], "w[1]": [7]}, outputs: {all: sum(w)}}'
    nsfd.json("sweep", TOTALS + study)
    assert nsfd.column("sweep.csv", "all") == [10 + 7 + 30]


def test_shares_of_time_are_not_taken_for_contacts(nsfd):
    spec = SPEC.replace("(I / (S + I))", "((transpose(C) @ I) / (transpose(C) @ (S + I)))")
    assert not any("transposed" in note for note in nsfd.json("run", spec)["notes"])
