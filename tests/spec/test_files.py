import random
import re

import pytest

from nsfdcli.spec import bundled, limits
from nsfdcli.spec.errors import SpecError
from nsfdcli.spec.formula import FormulaError, parse
from nsfdcli.studies.validation import validate
from tests.support import SIR, experiment

SPEC = (
    "description: modèle\n"
    + SIR.replace("gamma * I", "gamma * I^2 - 0")
    + "time: {end: 3, step: 1}\nscheme: rk4"
)
PASTED = {"->": "→", " * ": " · ", "beta": "β", "^2": "²", " - 0": " − 0", "0.2": "2e−1"}


def pasted():
    text = SPEC
    for typed, typeset in PASTED.items():
        text = text.replace(typed, typeset)
    return text.encode()


@pytest.mark.parametrize(
    "saved",
    [
        *(SPEC.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        SPEC.replace("\n", "\r\n").encode("cp1252"),
        SPEC.replace("rk4", "RK4").replace("  ", "\u00a0\u00a0").encode(),
        SPEC.replace("beta *", "β ×").encode(),
        pasted(),
    ],
    ids=range(8),
)
def test_a_spec_as_people_save_it(nsfd, saved):
    assert nsfd.json("run", saved)["runs"] == nsfd.json("run", SPEC)["runs"]


def bomb():
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x]"]
    return "\n".join(
        lines + [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    )


@pytest.mark.parametrize(
    "spec",
    [
        "#" * (limits.FILE_BYTES + 1),
        bomb(),
        "model: " + "[" * 40,
        "model: {equations: {" + ", ".join(f"x{n}: 0" for n in range(1001)) + "}}",
        "model: {equations: {x: " + "*".join(f"(x + {n})" for n in range(1, 40)) + "}}",
        SIR + "time: {end: 1e9, step: 1e-3}",
        SIR + "time: {end: 1e9, step: 1, save_every: 1}",
        SIR + "time: {end: 1e9, step: 1, switches: 1}",
    ],
    ids=["size", "aliases", "nesting", "compartments", "terms", "steps", "saved", "switches"],
)
def test_limits(nsfd, spec):
    assert "limit" in nsfd.refusal("run", spec)


def test_the_parser_takes_or_refuses_any_text():
    draw = random.Random(0)
    pieces = [
        *"()+-*/^<>=!,.;'[]²−·β\\ \x00",
        "1",
        "1e",
        "1e9",
        "x",
        "t",
        "not",
        "and",
        "min",
        "if",
    ]
    parsed = 0
    for _ in range(20_000):
        try:
            parsed += bool(parse("".join(draw.choices(pieces, k=draw.randint(0, 7)))))
        except FormulaError as error:
            assert error.cause and error.remedy
    assert parsed > 500


def mutations(count, seed):
    """Bundled configs, each with a few tokens dropped, swapped or replaced by awkward ones."""
    draw, texts = random.Random(seed), [path.read_text() for path in bundled.configs().values()]
    awkward = [
        "0",
        "-1",
        "1e308",
        "1e-308",
        "",
        "[]",
        "{}",
        "~",
        "t",
        "x",
        "h",
        "I(t-1)",
        "1/0",
        "*",
        "\n",
    ]
    for _ in range(count):
        tokens = re.findall(r"[\w.]+|.", draw.choice(texts).split("\n", 1)[1], re.DOTALL)
        words = [at for at, token in enumerate(tokens) if token[0].isalnum()]
        for at in draw.choices(
            words if draw.random() < 0.8 else range(len(tokens)), k=draw.randint(1, 2)
        ):
            tokens[at] = draw.choice(awkward) if draw.random() < 0.6 else tokens[draw.choice(words)]
        yield "".join(tokens)


def test_the_loader_takes_or_refuses_any_spec():
    outcomes = set()
    for text in mutations(1500, 0):
        try:
            outcomes.add(type(validate(experiment(text))).__name__)
        except SpecError as error:
            outcomes.add("refused" if error.cause else text)
    assert outcomes == {"Validation", "refused"}
