import pytest

from tests.support import SIR

SPEC = SIR + "time: {end: 10, step: 1}\n"


@pytest.mark.parametrize(
    "old, new, line, said",
    [
        ("gamma * I", "gama * I", 7, "Did you mean 'gamma'?"),
        ("gamma * I", "gammaI", 7, "gamma * I"),
        ("gamma * I", "ln(I)", 7, "Did you mean 'log'?"),
        ("gamma * I", "gamma(I)", 7, "gamma * (...)"),
        ("I -> R", "I -> Q", 7, "'Q' is not a compartment"),
        ("I -> R", "I -> I", 7, "not a flow"),
        ("infected:", "infectd:", 3, "Did you mean 'infected'?"),
        ("initial:", "intial:", 9, "Did you mean 'initial'?"),
        ("time: {end: 10, step: 1}", "step: 1", 10, "belongs under 'time'"),
        ("gamma: 0.2", "gamma: 0.2, gamma: 1", 8, "given twice"),
        ("gamma: 0.2", "gamma: 0,2", 8, "decimal point"),
        ("gamma: 0.2", "gamma: min(1, 2)", 8, "in quotes"),
        ("gamma: 0.2", "gamma: 2*delta, delta: gamma", 8, "circular"),
        ("gamma: 0.2", "gamma: 1/0", 8, "no finite value"),
        ("gamma: 0.2", "gamma: t", 8, "'define'"),
        ("gamma: 0.2", "gamma: 0.2, S: 1", 8, "two meanings"),
        ("  infected", "\tinfected", 3, "tab"),
        ("S: 95", "S: -95", 9, "-95"),
        ("step: 1", "step: 0", 10, "above zero"),
        ("step: 1", "step: 1e-12", 10, "limit"),
        ("end: 10", "end: -1", 10, "not after start"),
        ("step: 1}", "step: 1}\nscheme: rk44", 11, "Did you mean 'rk4'?"),
        ("step: 1}", "step: 1}\nscheme: {name: rk4, q: 1}", 11, "no option 'q'"),
        ("step: 1}", "step: 1}\nscheme: nsfd-logistic", 11, "These do: nsfd, mprk22"),
        ("step: 1}", "step: 1}\nscheme: {name: nsfd, denominator: -h}", 11, "above zero"),
        ("step: 1}", "step: 1}\nplot: {variables: [Z]}", 11, "'Z' is not a variable"),
    ],
)
def test_an_error_gives_file_line_cause_and_remedy(nsfd, old, new, line, said):
    message = nsfd.refusal("run", SPEC.replace(old, new))
    assert f"spec.yaml, line {line}" in message and said in message
    assert not (nsfd.folder / "outputs").exists()


def test_an_error_in_a_model_file_names_that_file(nsfd):
    nsfd.spec("compartments: [A]\nflows:\n  - A ->: k * B\nparameters: {k: 1}", "mine.yaml")
    assert "mine.yaml, line 3" in nsfd.refusal("validate", "model: mine.yaml")


def test_a_misspelt_setting_is_refused(nsfd):
    assert "Did you mean 'beta'?" in nsfd.refusal("run", SPEC, "--set", "betta=1")


def test_a_positive_scheme_refuses_a_signed_model(nsfd):
    spec = "model: {signed: true, equations: {x: -1}}\ninitial: {x: 0}\ntime: {end: 1, step: 1}"
    assert "signed" in nsfd.refusal("run", spec, "--scheme", "nsfd")
    record = nsfd.json("run", spec)
    assert (record["runs"][0]["final"], record["warnings"]) == ({"x": -1}, [])
