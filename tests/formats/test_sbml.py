"""Reading SBML, against closed forms."""

import math

import pytest
from pytest import approx

from tests.formats import sbml_text as xml
from tests.formats.sbml_text import (
    compartment,
    document,
    event,
    parameters,
    reaction,
    rule,
    species,
)

AMOUNT = 'initialAmount="{}"'.format
CONCENTRATION = 'initialConcentration="{}"'.format
DECAY = {"Parameters": parameters(x=1, k=0.5), "Rules": rule("rate", "x", "-k * x")}


def final(nsfd, text, end=2, more=""):
    """The last row, which the imported spec must give too."""
    nsfd.spec(text, "model.xml")
    nsfd("import", "model.xml", "imported.yaml", "--force")
    rows = []
    for spec in (f"model: model.xml\n{more}", (nsfd.folder / "imported.yaml").read_text()):
        nsfd.json("run", spec, "--set", f"time={{end: {end}}}")
        rows.append(
            {name: float(cells[-1]) for name, cells in nsfd.table("trajectory.csv").items()}
        )
    assert {name: rows[0][name] for name in rows[1]} == approx(rows[1], rel=1e-12)
    return rows[0]


def test_a_reaction_between_two_species_is_a_flow(nsfd):
    text = document(
        Compartments=compartment(size=2),
        Species=species("A", AMOUNT(6)) + species("B", CONCENTRATION(1)),
        Parameters=parameters(k=99),
        Reactions=reaction("r", {"A": 1}, {"B": 1}, "c * k * A", k=0.5),
    )
    found = final(nsfd, text)
    assert (found["A"], found["B"]) == approx((3 / math.e, 4 - 3 / math.e))
    spec = (nsfd.folder / "imported.yaml").read_text()
    assert "- A -> B: r / c" in spec and "r_k: 0.5" in spec and "signed" not in spec


def test_stoichiometry_sizes_functions_and_a_boundary_species(nsfd):
    square = xml.math("lambda(a, b, a * b^2)")
    text = document(
        FunctionDefinitions=f'<functionDefinition id="f">{square}</functionDefinition>',
        Compartments=compartment() + compartment("d", 4),
        Species=species("A", AMOUNT(0))
        + species("B", AMOUNT(0), "d")
        + species("E", AMOUNT(0.25), boundaryCondition=True),
        InitialAssignments=f'<initialAssignment symbol="A">{xml.math("d / 4")}</initialAssignment>',
        Reactions=reaction("r", {"A": 2, "E": 1}, {"B": 3}, "f(E, A)"),
    )
    found = final(nsfd, text)
    assert (found["A"], found["B"], found["E"]) == approx((0.5, 0.5 * 1.5 / 4, 0.25))


def test_a_growing_compartment_dilutes_its_species(nsfd):
    text = document(
        Compartments=compartment(constant="false"),
        Species=species("A", CONCENTRATION(6)),
        Rules=rule("rate", "c", "1"),
    )
    assert final(nsfd, text)["A"] == approx(2)


def test_a_model_that_turns_negative_is_signed(nsfd):
    rules = rule("rate", "x", "v") + rule("rate", "v", "-x") + rule("assignment", "E", "x^2 + v^2")
    found = final(nsfd, document(Parameters=parameters(x=1, v=0, E=0), Rules=rules))
    assert (found["x"], found["E"]) == approx((math.cos(2), 1))


def test_ids_that_mean_something_else_in_a_formula(nsfd):
    values = {"pi": 2, "t": 3, "lambda": 5, "and": 7, "exp": 11, "X": 1, "x": 0}
    rules = rule("rate", "x", "own_pi * t * lambda * and * exp * X + pi + time")
    found = final(
        nsfd, document(Parameters=parameters(**values), Rules=rules), 2, "record: {y: pi}"
    )
    assert (found["x"], found["y"]) == approx((2 * 2310 + 2 * math.pi + 2, 2))


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("rem(-7 * x, 4) + quotient(-7 * x, 2)", -3 - 3),
        ("ceil(1.2 * x) * factorial(4 * x)", 48),
        ("log(2, 8 * x) + root(3, 27 * x) + log10(100)", 8),
        ("arccot(2 * x) + sech(x)", math.atan(0.5) + 1 / math.cosh(1)),
        ("arcsin(x / 2) + arccosh(2 * x)", math.pi / 6 + math.acosh(2)),
        ("piecewise(1, xor(x > 0, x > -1), 2, 0 < x < 3, 4)", 2),
        ("-x^2 - (1 - x) + 2^-x / (2 / x)", -0.75),
    ],
)
def test_mathml(nsfd, formula, value):
    rules = rule("rate", "x", "0 * y") + rule("rate", "y", formula)
    assert final(nsfd, document(Parameters=parameters(x=1, y=0), Rules=rules), 1)["y"] == approx(
        value
    )


def test_a_delay(nsfd):
    text = document(Parameters=parameters(x=1), Rules=rule("rate", "x", "-delay(x, 1)"))
    assert final(nsfd, text)["x"] == approx(-0.5)


@pytest.mark.parametrize(
    ("events", "value"),
    [
        (event("time == 1", {"x": "3"}, f"<delay>{xml.math('0')}</delay>"), 3 * math.exp(-0.5)),
        (event("x < 0.5", {"k": "0"}), 0.5),
        (event("x < 2", {"k": "0"}), 1 / math.e),
        (event("x < 2", {"k": "0"}, initially="false"), 1),
        (event("time >= 0", {"k": "0"}), 1 / math.e),
        (event("time - floor(time / 7) * 7 < 1", {"k": "0"}), 1 / math.e),
        (event("sin(time) > 0", {"k": "0"}), 1),
        (event("time > 1", {"x": "k"}) + event("time > 1", {"k": "x"}), 0.5 / math.e**math.e**-0.5),
    ],
    ids=range(8),
)
def test_events(nsfd, events, value):
    assert final(nsfd, document(**DECAY, Events=events))["x"] == approx(value)


def test_level_2_with_faults_that_change_no_equation(nsfd):
    law = f'{xml.math("k * A")}<listOfParameters><parameter id="k" value="0.5"/></listOfParameters>'
    text = f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
<model name="Ångström"><notes>no XHTML</notes>
<listOfCompartments><compartment id="c" size="1" units="unheard_of"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialAmount="1"/></listOfSpecies>
<listOfReactions><reaction id="r"><listOfReactants><speciesReference species="A"/></listOfReactants>
<kineticLaw>{law}</kineticLaw></reaction></listOfReactions></model></sbml>"""
    assert final(nsfd, text.encode("utf-16"))["A"] == approx(1 / math.e)


def test_a_ratio_that_is_always_one_has_no_turning_points(nsfd):
    rules = rule("assignment", "N", "3 + exp(time / 7)") + rule(
        "rate", "x", "N / N * (N / (N + 0))"
    )
    assert final(nsfd, document(Parameters=parameters(x=0, N=0), Rules=rules))["x"] == approx(2)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'
ENTITY = '?><!DOCTYPE sbml [<!ENTITY word "text">]>'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (document(**DECAY).replace("?>", ENTITY), "entities"),
        (document(**DECAY)[:-9], "not valid XML"),
        ("<html/>", "not SBML"),
        (document(COMP, **DECAY), "'comp'"),
        (document(**DECAY).replace("rateRule", "algebraicRule"), "algebraic"),
        (document(**DECAY).replace("<times/>", "<curl/>"), "not valid SBML"),
        (document(**DECAY).replace(' value="0.5"', ""), "'k' has no value"),
        (document(**DECAY, Constraints=f"<constraint>{xml.math('x > 0')}</constraint>"), "constr"),
        (document(**DECAY | {"Rules": rule("rate", "x", "rateOf(k)")}), "rateOf"),
        (document(**DECAY | {"Rules": rule("rate", "x", "y")}), "'y' is not declared"),
        (
            document(**DECAY, Events=event("x < 1", {"k": "0"}, f"<delay>{xml.math('2')}</delay>")),
            "has a delay",
        ),
    ],
    ids=range(11),
)
def test_refusals_name_the_file_and_the_cause(nsfd, text, said):
    nsfd.spec(text, "model.xml")
    for message in (
        nsfd.refusal("run", "model: model.xml\ntime: {end: 1}"),
        nsfd("import", "model.xml", code=2).stderr,
    ):
        assert said in message and "model.xml" in message
    assert not (nsfd.folder / "model.yaml").exists()


def test_import_replaces_nothing_unasked_and_keeps_names_as_comments(nsfd):
    text = document(**DECAY).replace('id="k"', 'id="k" name="a rate&#10;time: {end: 1}"')
    nsfd("import", nsfd.spec(text, "model.xml"))
    assert "exists" in nsfd("import", "model.xml", code=2).stderr
    assert "k: 0.5  # a rate time: {end: 1}\n" in (nsfd.folder / "model.yaml").read_text()


def test_import_takes_the_shared_flags(nsfd):
    changes = ["k=0.25", "time.end=4", "events=[{every: 3, from: 2, set: {x: 2 * x}}]"]
    flags = [word for change in changes for word in ("--set", change)]
    record = nsfd.json("import", document(**DECAY), *flags, "--scheme", "mprk43")
    assert (nsfd.folder / "out/import.json").exists()
    [run] = nsfd.json("run", record["file"])["runs"]
    assert (run["scheme"], run["final"]["x"]) == ("mprk43", approx(2 / math.e, rel=1e-5))
