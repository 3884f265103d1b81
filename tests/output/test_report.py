"""The report says what the model is and what its studies found, and users' text stays text."""

import base64
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pytest import approx

from nsfdcli.output import breakable
from nsfdcli.output.labels import Labels
from nsfdcli.output.paper.mathematics import Mathematics
from nsfdcli.output.paper.page import Page
from nsfdcli.output.paper.sections import equations
from nsfdcli.output.paper.stated import Stated
from tests.support import SIR, compile_latex, experiment, model_of

QUICK = "time: {end: 10, step: 0.05}\naudit: {steps: [1]}\nconvergence: {steps: [0.1, 0.05]}\n"
SEIR = """
model:
  infected: [E, I]
  equations:
    S: 100*mu - beta*S*I/100 - mu*S
    E: beta*S*I/100 - (sigma + mu)*E
    I: sigma*E - (gamma + mu)*I
parameters: {beta: 0.6, sigma: 0.3, gamma: 0.15, mu: 0.1}
initial: {S: 99, I: 1}
"""
ODD = r"""<script>x</script> </math> 5% $a_b$ & #1 \input{gone} }{ ~^ -- [red] "é" 日本 &#60;"""


def sections(record):
    return {section["name"]: section for section in record["sections"]}


def written(name="report.tex"):
    return Path("out", name).read_text(encoding="utf-8")


def stated(spec):
    """The equations and the sentences of a model, without spacing."""
    write = Mathematics(Labels({}))
    equations.write(page := Page(write, ()), Stated(model_of(spec), write))
    parts = [" = ".join(line) for block in page.blocks for line in getattr(block, "lines", ())]
    for words in (getattr(block, "words", ()) for block in page.blocks):
        parts.append("".join(getattr(word, "latex", word) for word in words))
    return re.sub(r"\\,|\\left|\\right|\\mathrm", "", "\n".join(parts))


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\N{NO-BREAK SPACE}", " ")


def test_r0_and_its_matrices(nsfd):
    found = sections(nsfd.json("report", SEIR + QUICK))
    assert found["reproduction-number"]["results"]["R0"] == approx(0.6 * 0.3 / 0.4 / 0.25)
    source = re.sub(r"[{} ]|\\,", "", written())
    assert r"\mathbfF=\beginpmatrix0&\beta\\0&0\endpmatrix" in source
    assert r"\mathbfV=\beginpmatrix\mu+\sigma&0\\-\sigma&\gamma+\mu\endpmatrix" in source
    assert r"\beginpmatrix0.4&0\\-0.3&0.25\endpmatrix" in source
    assert r"$\gamma$&$-$0.6\\" in source  # its elasticity is -gamma / (gamma + mu)


def test_a_section_has_the_results_of_its_own_command(nsfd):
    found = sections(nsfd.json("report", SEIR + QUICK))
    for name, command in (("trajectories", "run"), ("bifurcation", "bifurcation")):
        assert found[name]["results"].items() <= nsfd.json(command, SEIR + QUICK).items()
    assert found["flow-diagram"]["status"] == "skipped" and not Path("out/figures").exists()


def test_a_section_that_fails_leaves_the_rest(nsfd):
    spec = SIR + QUICK + "sweep: {vary: {bta: [1, 2]}}\n"
    record = nsfd.json("report", spec, code=1)
    statuses = {name: section["status"] for name, section in sections(record).items()}
    assert statuses["sweep"] == "failed" and statuses["trajectories"] == "ok"
    assert "Did you mean 'beta'" in record["error"]
    assert "Did you mean 'beta'" in Parsed(written("report.html")).text


def test_what_does_not_apply_is_skipped_with_its_reason(nsfd):
    found = sections(nsfd.json("report", "model: {equations: {x: -x * t}}\naudit: {steps: [1]}"))
    skipped = {name: each["reason"] for name, each in found.items() if each["status"] == "skipped"}
    assert "infected" in skipped["reproduction-number"] and "time" in skipped["equilibria"]
    assert "initial values" in skipped["trajectories"]


def test_a_warning_stands_once_where_it_applies(nsfd):
    flags = "--step", "2", "--strict"
    record = nsfd.json("report", SIR + QUICK + "labels: {bta: x}", *flags, code=3)
    warned = {name: [w["code"] for w in s["warnings"]] for name, s in sections(record).items()}
    assert {name: codes for name, codes in warned.items() if codes} == {
        "equations": ["unused-label"],
        "trajectories": ["inaccurate-step"],
    }
    own = written("report.html").split('<section id="trajectories">')[1].split("</section>")[0]
    assert own.count("<b>Warning.</b>") == 1


def test_users_text_stays_text(nsfd):
    label = "a}<b>&$%#_"
    spec = {
        "name": ODD,
        "description": ODD + " " + "W" * 200,
        "model": {
            "compartments": ["S", "病人", "_x"],
            "groups": {"âge": [label, "b"]},
            "infected": ["病人"],
            "flows": [{"S -> 病人": "birth_rate * S * sum(病人)"}, {"病人 -> _x": "γ_1 * 病人"}],
        },
        "parameters": {"birth_rate": 0.4, "γ_1": {"âge": [0.2, 0.3]}},
        "initial": {"S": 1, "病人": 0.01},
        "labels": {"S": ODD, "t": ODD, "birth_rate": {"text": ODD, "unit": ODD, "source": ODD * 4}},
        "sweep": {"vary": {"birth_rate": [0.3, 0.4]}, "outputs": {ODD: "final(S)"}},
    }
    lines = "".join(f"{k}: {json.dumps(v, ensure_ascii=False)}\n" for k, v in spec.items())
    record = nsfd.json("report", lines + QUICK, "--scheme", "rk4", plot=True)
    assert (
        record["warnings"] == [] and "lacks '病人'" in sections(record)["flow-diagram"]["notes"][0]
    )
    page = Parsed(written("report.html"))
    assert "script" not in page.tags and page.text.count(ODD) >= 9
    assert f"病人{label}" in page.text  # in mathematics
    assert all(link.startswith(("#", "data:image/svg+xml")) for link in page.links)
    for link in (link for link in page.links if link.startswith("data:")):
        drawing = ElementTree.fromstring(base64.b64decode(link.partition(",")[2]))
        assert not [part for part in drawing.iter() if "script" in part.tag]
    assert r"\input" not in written() and written().isascii()
    assert all(re.fullmatch(r"[a-z-]+\.pdf", path.name) for path in Path("out/figures").iterdir())
    compile_latex(nsfd.folder / "out")


def test_long_equations_and_wide_tables_fit_the_page(nsfd):
    names = [f"transmission_rate_{at}" for at in range(14)]
    total = " + ".join(f"{name} * I / (1 + {name} * S)" for name in names)
    spec = SIR.replace("beta * S * I / N", f"beta * S * ({total}) / (N + {' + '.join(names)})")
    spec += QUICK + f"define: {json.dumps(dict.fromkeys(names, 'gamma / 2'))}\n"
    outputs = json.dumps([f"final(I) * {at}.123456" for at in range(12)])
    nsfd.json("report", spec + f"sweep: {{vary: {{beta: [1, 2]}}, outputs: {outputs}}}")
    compile_latex(nsfd.folder / "out")


@pytest.mark.parametrize(
    "spec, expected",
    [
        (SIR, r"\frac{{d}I}{{d}t} = \frac{\betaSI}{N} - \gammaI"),
        (
            "model: {define: {f: 2 * x^2}, equations: {x: f(t - 3) - x(t - 1)}}",
            r"= f(t - 3) - x(t - 1)",
        ),
        (
            "model: {integrals: {x: {forcing: 2, kernel: exp(-t), rate: x / 3}}}",
            r"x(t) = 2 + \int_{0}^{t} {K}_{x}(t - u){g}_{x}(u){d}u",
        ),
        (
            SIR.replace("gamma * I", "{stay: {gamma: {mean: 4, shape: 2}}}"),
            "That stay has a gamma distribution, with mean 4 and shape 2.",
        ),
        (
            SIR.replace("S * I / N", "S * weighted(I, t^2)"),
            r"\int_0^\infty a^{2}I(t,a){d}a",
        ),
        (SIR + "fractional: {I: 0.7}", r"{D}^{0.7} I ="),
        (
            SIR + "space: {x: [0, 1], step: 0.1, diffusion: {R: 1 + x}}",
            r"\frac{\partial}{\partial x}((1 + x)\frac{\partial R}{\partial x}) + \gammaI",
        ),
        (SIR + "events: [{every: 7, set: {beta: beta / 2}}]", r"every 7, \beta becomes \frac"),
        (
            "model: {compartments: [X], groups: {age: 3}, flows: [X ->: k * (C @ X)], "
            "moves: {along: age, rate: 2}}\n"
            "parameters: {k: {age: [1, 2, 3]}, C: {age: [[1, 0, 0], [0, 1, 0], [1, 1, 1]]}}",
            r"= -{k}_{i}\sum_{j}({C}_{i,j}{X}_{j})",
        ),
    ],
)
def test_the_equations_are_those_of_the_spec(spec, expected):
    assert expected in stated(spec)


def test_names_that_would_look_alike_do_not():
    spec = "model: {equations: {x: -beta1*x - beta_1*x^2}}\nparameters: {beta1: 1, beta_1: 2}"
    labels = Labels.of(experiment(spec).spec, model_of(spec))
    assert (labels.symbol("beta_1"), labels.symbol("beta1")) == (r"\beta_{1}", r"\mathrm{beta1}")


def test_a_factor_does_not_read_as_a_delay():
    assert r"x \cdot (t - 1)" in stated("model: {equations: {x: x * (t - 1)}}")


def test_formulas_in_the_remarks_on_a_scheme_are_typeset(nsfd):
    record = nsfd.json("derive", SIR + "fractional: 0.8")
    assert "b[j] = (1 - a/j) b[j-1]." in record["schemes"][0]["remarks"][0]
    assert r"$b_{j} = (1 - a/j)\,b_{j-1}$." in record["latex"]


def test_accented_symbols_take_groups_and_stages(nsfd):
    spec = r"""
model:
  groups: {age: [young, old]}
  compartments: [S_h, I, R]
  flows: [{S_h -> I: beta * S_h * sum(I)}, {I -> R: gamma * I}]
parameters: {beta: {age: [0.3, 0.4]}, gamma: 0.2}
initial: {S_h: 1, I: 0.01, R: 0}
labels: {I: {symbol: '\hat{I}_1^*'}, R: {symbol: \bar R}, beta: {symbol: \tilde\beta_0}}
"""
    nsfd.json("report", spec + QUICK, "--scheme", "rk4")
    compile_latex(nsfd.folder / "out")
    assert r"{\dot{S}_{h}{}}_{" in written()


def test_what_was_varied_and_measured_is_stated(nsfd):
    spec = SIR + QUICK + "labels: {top: {text: highest, unit: people}}\n"
    spec += "sweep: {vary: {beta: [0.3, 0.9, 0.5]}, outputs: {top: peak(I)}}\n"
    spec += "sensitivity: {vary: {gamma: {triangular: [0.1, 0.2, 0.4]}}, samples: 8}"
    nsfd.json("report", spec)
    assert r"$\beta$ & 0.3 & 0.9 & 3 & as listed" in written()
    assert "top & peak($I$) & highest, people" in written()
    assert "triangular from 0.1 to 0.4, with mode 0.2" in written()


def test_a_short_table_is_listed():
    spec = "model: {equations: {x: -k * x}}\n"
    spec += "tables: {k: {time: [0, 5], value: [1, 2], between: steps}}"
    assert "holds each value until the next" in stated(spec)


def test_the_objective_is_typeset_and_the_end_gives_way_to_a_name(nsfd):
    spec = "model: {equations: {T: -u * T}}\nparameters: {u: 0}\ninitial: {T: 1}\n" + QUICK
    nsfd.json("report", spec + "control: {vary: {u: [0, 1]}, minimise: final(T) + integral(u^2)}")
    assert r"J = T(t_f) + \int_{0}^{t_f} u^{2}\,\mathrm{d}t" in written()
    assert "$t_{f}$ is the end" in written()


def test_words_after_a_greek_letter_have_their_width():
    assert breakable.width(r"{\lambda_{S}}_{\text{child}}\,{S}_{\text{old}}") == 11
