import numpy as np
import pytest
from pytest import approx

from nsfdcli.engine import kernel
from nsfdcli.engine.codegen.program import Program
from nsfdcli.engine.compiler import machine, straight_line
from nsfdcli.engine.kernel import Kernel
from nsfdcli.engine.loops import convolve
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import evaluate
from nsfdcli.formulas.expr import apply, symbol
from nsfdcli.formulas.operations import COMPARISONS, OPERATIONS
from tests.engine.compiler import loop, one_block

A, B, C = (symbol(name, expr.STATE) for name in "abc")
BINARY = ("+", "-", "*", "/", "^", "share", "ratio", "remainder", "all", "min", "max", *COMPARISONS)


BUILT_IN = [*OPERATIONS]  # before any test has added those of its tables and stays


@pytest.fixture(params=["quickly", "well"])
def effort(request, monkeypatch):
    if request.param == "well":
        monkeypatch.setattr(kernel, "SMALL_JOB", -np.inf)


@pytest.mark.parametrize("seed", range(3))
def test_a_loop_does_what_python_does(effort, seed):
    random = np.random.default_rng(seed)
    grid, picks = random.normal(0, 2, (9, 7)), random.integers(2, 12, 9).astype(np.int32)
    compiled, plain = np.zeros((2, 9, 2))
    assert Kernel(Program(1), loop)(compiled, grid, picks) == loop.run(plain, grid, picks)
    assert compiled == approx(plain, rel=1e-15)


def computed(formulas, inputs, lanes):
    program = Program(lanes)
    program.reserve("STATE", [A, B, C])
    program.block("step", (program.reserve("NEW", len(formulas)), formulas), count=A < B)
    compiled, found, count = Kernel(program, one_block), [], 0
    for members in inputs.reshape(-1, lanes, 3):
        w = compiled.workspace()
        w[: 3 * lanes] = members.T.ravel()
        count += compiled(w)
        found.append(w[3 * lanes : program.size * lanes].reshape(-1, lanes).T)
    assert count == (inputs[:, 0] < inputs[:, 1]).sum()
    return np.concatenate(found)


@pytest.mark.parametrize("lanes", [1, 16])
def test_every_operation_is_numpy_s(effort, lanes):
    arguments = dict.fromkeys(BINARY, (A, B)) | {"where": (A, B, C)}
    plain = [op for op in BUILT_IN if op not in ("dot", *expr.ALONG_AXIS)]
    formulas = [apply(op, *arguments.get(op, [A])) for op in plain]
    formulas.append(apply("dot", *range(1, 13), *[A, B, C] * 4))
    formulas += [A**2, A**4, A * C - B, B - C * C, apply("where", apply("all", A < B, C), A, 2)]
    choices = [0, 1, 1 + 4e-16, -0.3, 2.5, 1e-9, 700]
    inputs = np.random.default_rng(0).choice(choices, (320, 3))
    expected = evaluate(formulas, dict(zip((A, B, C), inputs.T, strict=True)))
    assert computed(formulas, inputs, lanes) == approx(expected, rel=1e-14, abs=1e-15, nan_ok=True)


@pytest.mark.parametrize("lanes", [1, 16])
def test_a_block_in_pieces_gives_the_same_bits(effort, lanes, monkeypatch):
    random, pool = np.random.default_rng(1), [A, B, C]
    for _ in range(900):
        a, b, c = (pool[at] for at in random.integers(len(pool), size=3))
        pool.append(apply("tanh", a * b - c))
    inputs = random.normal(size=(16, 3))
    whole = computed(pool[::7], inputs, 1)
    monkeypatch.setattr(straight_line, "PIECE", 13)
    assert np.array_equal(computed(pool[::7], inputs, lanes), whole)
    assert whole == approx(evaluate(pool[::7], dict(zip((A, B, C), inputs.T, strict=True))))


def test_a_processor_with_narrow_registers_and_no_fused_multiplication(effort, monkeypatch):
    monkeypatch.setattr(machine, "_features", lambda: "")
    monkeypatch.setattr(machine._llvm(), "get_host_cpu_name", lambda: "generic")
    formulas = [A * B + C, apply("floor", A / 3), apply("max", apply("exp", B), C) ** 3]
    inputs = np.random.default_rng(2).normal(size=(32, 3))
    expected = evaluate(formulas, dict(zip((A, B, C), inputs.T, strict=True)))
    assert computed(formulas, inputs, 16) == approx(expected, rel=1e-13)


def test_an_array_in_another_order_is_refused():
    with pytest.raises(AssertionError):
        Kernel(Program(1), convolve)(np.zeros((2, 3)).T)
